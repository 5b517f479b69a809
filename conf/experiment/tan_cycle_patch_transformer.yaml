# @package _global_
# BatteryLife's CPTransformer for Li-ion cells, on MATR alone. Each cycle up to 100 ends a sample.
defaults:
  - override /data: severson
  - override /model: cycle_patch_transformer
  - override /target: linear_life

data: {edition: full}
input: {rows: 100, points: 150, reference_cycle: null}
model: {width: 256, hidden: 64, cycle_layers: 1, layers: 12}
window: {before: 99, after: 0, step: 1}
seeds: [0]
interval: {method: none}
batch_size: 256
training:
  optimizer: adam
  weight_decay: 0.0
  learning_rate: 5.0e-5
  schedule: constant
  steps_per_epoch: null
  validation_share: 0.2
  patience: 5
  scale_input: false
trainer: {max_epochs: 100}
