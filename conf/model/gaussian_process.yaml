# @package _global_
defaults:
  - override /input: features
  - override /target: cycle_life

model:
  _target_: battbench.models.gaussian_process.GaussianProcess
  name: gaussian_process
  max_samples: 1000
