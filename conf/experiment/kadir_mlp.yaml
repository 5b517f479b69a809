# @package _global_
# Abdul Kadir and Spitler: the MLP, on a 60/20/20 split. We standardise the target.
defaults:
  - override /data: severson
  - override /model: feature_mlp
  - override /input: kadir_features
  - override /target: linear_life
  - override /split: holdout

split: {test_share: 0.2}
window: {before: 0, after: 0, step: 1}
seeds: [0]
batch_size: 1
training:
  optimizer: adam
  weight_decay: 0.0
  learning_rate: 1.0e-3
  schedule: constant
  loss: mae
  steps_per_epoch: null
  validation_share: 0.25
  patience: 300
trainer: {max_epochs: 300}
