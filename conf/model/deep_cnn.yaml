# @package _global_
defaults:
  - override /input: raw_cycle
  - override /target: key_points

model:
  _target_: battbench.models.deep_cnn.DeepCnn
  name: deep_cnn
  dropout: 0.4
  about:
    summary: A deep CNN from one cycle to the capacity and resistance curves
    paper: Strange and dos Reis 2021
    cite:
      - >-
        C. Strange and G. dos Reis, Prediction of future capacity and internal resistance of
        Li-ion cells from one cycle of input data, Energy and AI 5, 100097 (2021)

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 1}
training: {learning_rate: 1.0e-3, loss: mae}
trainer: {max_epochs: 15}

search:
  model:
    dropout: {low: 0.0, high: 0.5}
  training:
    learning_rate: {low: 1.0e-4, high: 3.0e-3, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
