# @package _global_
defaults:
  - override /input: image_digits
  - override /target: remaining_life

model:
  _target_: battbench.models.capsule_net.CapsuleNet
  name: capsule_net
  channels: [8, 16, 16, 16, 16, 16]
  strides: [2, 2, 1, 2, 1, 1]
  capsules: 8
  dimensions: 8
  iterations: 3
  hidden: [512, 256]
  about:
    summary: A capsule network on a picture of the cycles
    paper: Couture 2022
    page: images
    cite:
      - >-
        J. Couture, Rapid Remaining-Useful-Life Prediction of Li-ion Batteries Using Image-Based
        Machine Learning, master's thesis, Ontario Tech University (2022)

seeds: [0, 1, 2]
stride: 5
window: {before: 20, after: 20, step: 2}
training: {learning_rate: 1.0e-3}
trainer: {max_epochs: 10}

search:
  model:
    iterations: {low: 1, high: 4}
  training:
    learning_rate: {low: 1.0e-4, high: 3.0e-3, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
