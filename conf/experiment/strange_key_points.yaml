# @package _global_
# Strange and dos Reis: both curves from any one of the first 100 cycles.
defaults:
  - override /data: matr
  - override /model: deep_cnn
  - override /input: raw_cycle_timed
  - override /split: holdout

data: {edition: full}
observe: all
last_cycle: 100
batch_size: 512
interval: {method: dropout, folds: 2}
training:
  optimizer: adam
  weight_decay: 0.0
  learning_rate: 1.0e-3
  schedule: step
  loss: mae
  steps_per_epoch: null
  validation_share: 0.0
trainer: {max_epochs: 100}
