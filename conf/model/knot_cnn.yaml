# @package _global_
defaults:
  - override /input: raw_cycle
  - override /target: knots

model:
  _target_: battbench.models.knot_cnn.KnotCnn
  name: knot_cnn
  channels: [4, 8, 16, 32]
  dropout: 0.2
  about:
    summary: A CNN from one cycle to knots of the fade curve
    paper: Kim et al. 2023
    cite:
      - >-
        S. Kim, H. Jung, M. Lee, Y. Y. Choi and J.-I. Choi, Model-Free Reconstruction of Capacity
        Degradation Trajectory of Lithium-Ion Batteries Using Early Cycle Data (2023)

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 1}
training: {loss: mae}
trainer: {max_epochs: 30}

search:
  model:
    dropout: {low: 0.0, high: 0.5}
  training:
    learning_rate: {low: 1.0e-3, high: 2.0e-2, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
