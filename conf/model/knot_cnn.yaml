# @package _global_
defaults:
  - override /input: raw_cycle
  - override /target: knots

model:
  _target_: battbench.models.knot_cnn.KnotCnn
  name: knot_cnn
  channels: [4, 8, 16, 32]
  dropout: 0.2

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 1}
training: {loss: mae}
trainer: {max_epochs: 30}
