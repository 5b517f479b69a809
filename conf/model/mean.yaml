# @package _global_
defaults:
  - override /input: none
  - override /target: cycle_life

model:
  _target_: battbench.models.mean.Mean
  name: mean
  about:
    summary: A control that gives every cell the typical training life
