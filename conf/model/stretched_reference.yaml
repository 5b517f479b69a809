# @package _global_
defaults:
  - override /input: fade_history
  - override /target: cycle_life

model:
  _target_: battbench.models.stretched_reference.StretchedReference
  name: stretched_reference
  about:
    summary: A control that stretches other cells' curves through this cell's health
    page: controls
