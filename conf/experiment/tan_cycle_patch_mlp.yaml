# @package _global_
# BatteryLife's CPMLP for Li-ion cells, on MATR alone. Each cycle up to 100 ends a sample.
defaults:
  - override /data: severson
  - override /model: cycle_patch_mlp
  - override /target: linear_life

data: {edition: full}
input: {rows: 100, points: 150, reference_cycle: null}
model: {width: 32, hidden: 256, cycle_layers: 12, layers: 7}
window: {before: 99, after: 0, step: 1}
seeds: [0]
interval: {method: none}
batch_size: 32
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
