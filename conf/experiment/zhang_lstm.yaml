# @package _global_
# BatteryML's LSTM. Its batch of 128 holds all 41 training cells, so an epoch is one step.
defaults:
  - override /data: severson
  - override /model: lstm

input: {rows: 100, points: 1000}
seeds: [0]
interval: {method: none}
batch_size: 41
training:
  optimizer: adam
  weight_decay: 0.0
  learning_rate: 1.0e-3
  schedule: constant
  steps_per_epoch: null
  validation_share: 0.0
  scale_input: false
trainer: {max_epochs: 1000}
