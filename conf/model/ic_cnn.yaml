# @package _global_
defaults:
  - override /input: ic_curve
  - override /target: remaining_life

model:
  _target_: battbench.models.ic_cnn.IcCnn
  name: ic_cnn
  channels: 3
  kernels: [7, 5, 5]
  first_stride: 2
  pool: true
  final_relu: false

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 1}
trainer: {max_epochs: 30}
