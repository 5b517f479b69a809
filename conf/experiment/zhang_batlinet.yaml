# @package _global_
# BatLiNet, with the settings of its score on primary. A batch holds all 41 training cells.
defaults:
  - override /data: severson
  - override /model: batlinet

data: {edition: full}
input: {rows: 100, points: 1000}
model: {standardise: false}
seeds: [0, 1, 2, 3, 4, 5, 6, 7]
interval: {method: none}
batch_size: 41
training:
  learning_rate: 1.0e-3
  schedule: constant
  steps_per_epoch: null
  validation_share: 0.0
  scale_input: false
trainer: {max_epochs: 1000}
