# @package _global_
defaults:
  - override /input: features
  - override /target: cycle_life

model:
  _target_: battbench.models.mlp.Mlp
  name: feature_mlp
  hidden: [16, 16, 16, 16, 16, 16]
  dropout: 0.0
  about:
    summary: A small MLP on features of the early cycles
    paper: Abdul Kadir and Spitler 2023
    page: fade_curves
    cite:
      - >-
        A. F. Abdul Kadir and C. Spitler, Predicting the Capacity Fade Curves in Rechargeable
        Lithium-ion Batteries, course report, Columbia University (2023)

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 2}
trainer: {max_epochs: 30}

search:
  model:
    dropout: {low: 0.0, high: 0.5}
  training:
    learning_rate: {low: 1.0e-3, high: 2.0e-2, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
