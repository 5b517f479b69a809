# @package _global_
defaults:
  - override /input: variance
  - override /target: cycle_life

model:
  _target_: battbench.models.variance.LeastSquares
  name: variance
