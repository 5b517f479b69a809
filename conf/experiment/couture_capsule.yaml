# @package _global_
# Couture: the capsule network at about the thesis's size (45.5 million). It wants a GPU.
defaults:
  - couture_indicators
  - override /model: capsule_net

input: {size: 256}
model:
  channels: [128, 256, 512, 512, 576, 384]
  strides: [2, 2, 2, 2, 2, 2]
  capsules: 256
  dimensions: 16
training: {learning_rate: 1.0e-4}
