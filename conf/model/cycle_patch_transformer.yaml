# @package _global_
defaults:
  - override /input: cycle_patches
  - override /target: cycle_life

model:
  _target_: battbench.models.cycle_patch.CyclePatchTransformer
  name: cycle_patch_transformer
  width: 32
  hidden: 64
  cycle_layers: 1
  layers: 2
  heads: 4
  dropout: 0.0
  about:
    summary: A residual MLP within each whole cycle, and a transformer across them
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
    layers: {low: 1, high: 4}
    dropout: {low: 0.0, high: 0.3}
  training:
    learning_rate: {low: 1.0e-4, high: 1.0e-2, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
