# @package _global_
defaults:
  - override /input: fade_history
  - override /target: cycle_life

model:
  _target_: battbench.models.extrapolation.StraightLine
  name: straight_line
  about:
    summary: A control that carries the latter half of the fade on in a straight line
    page: controls
