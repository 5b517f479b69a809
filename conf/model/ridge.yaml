# @package _global_
defaults:
  - override /input: delta_q
  - override /target: cycle_life

model:
  _target_: battbench.models.ridge.Ridge
  name: ridge
  penalty: null
