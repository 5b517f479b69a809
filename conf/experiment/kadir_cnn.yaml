# @package _global_
# Abdul Kadir and Spitler: the CNN on the Q(V) matrix. We standardise the target, and take their
# next batch size up from 1, at which batch norm has almost nothing to average.
defaults:
  - override /data: severson
  - override /model: qv_cnn
  - override /target: linear_life
  - override /split: holdout

split: {test_share: 0.2}
window: {before: 0, after: 0, step: 1}
seeds: [0]
input: {reference_cycle: null}
batch_size: 4
training:
  optimizer: adam
  weight_decay: 0.0
  learning_rate: 1.0e-3
  schedule: constant
  loss: mae
  steps_per_epoch: null
  validation_share: 0.25
  patience: 300
trainer: {max_epochs: 100}
