# @package _global_
defaults:
  - override /input: qv_matrix
  - override /target: cycle_life

model:
  _target_: battbench.models.qv_cnn.QvCnn
  name: qv_cnn
  channels: [16, 32, 64, 64]
  hidden: 64
  dropout: 0.0
  about:
    summary: A 2-D CNN on Q(V) over the first cycles
    paper: Abdul Kadir and Spitler 2023
    page: fade_curves
    cite:
      - >-
        A. F. Abdul Kadir and C. Spitler, Predicting the Capacity Fade Curves in Rechargeable
        Lithium-ion Batteries, course report, Columbia University (2023)

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 2}
training: {learning_rate: 1.0e-3, loss: mae}
trainer: {max_epochs: 12}

search:
  model:
    dropout: {low: 0.0, high: 0.5}
  training:
    learning_rate: {low: 1.0e-4, high: 3.0e-3, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
