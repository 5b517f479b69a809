# @package _global_
defaults:
  - override /input: cycle_patches
  - override /target: cycle_life

model:
  _target_: battbench.models.cycle_patch.CyclePatchMlp
  name: cycle_patch_mlp
  width: 32
  hidden: 64
  cycle_layers: 2
  layers: 2
  dropout: 0.0
  about:
    summary: Residual MLPs within each whole cycle, and then across them
    paper: BatteryLife, Tan et al. 2025
    page: peers
    cite:
      - >-
        R. Tan et al., BatteryLife: A Comprehensive Dataset and Benchmark for Battery Life
        Prediction, KDD (2025)

seeds: [0, 1, 2, 3, 4]
training: {learning_rate: 1.0e-3, validation_share: 0.0}
trainer: {max_epochs: 20}

search:
  model:
    cycle_layers: {low: 1, high: 4}
    layers: {low: 1, high: 4}
    dropout: {low: 0.0, high: 0.3}
  training:
    learning_rate: {low: 1.0e-4, high: 1.0e-2, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
