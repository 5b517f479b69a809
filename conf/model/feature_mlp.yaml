# @package _global_
defaults:
  - override /input: features
  - override /target: cycle_life

model:
  _target_: battbench.models.mlp.Mlp
  name: feature_mlp
  hidden: [16, 16, 16, 16, 16, 16]
  dropout: 0.0

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 2}
trainer: {max_epochs: 30}
