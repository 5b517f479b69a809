# @package _global_
defaults:
  - override /input: image
  - override /target: remaining_life

model:
  _target_: battbench.models.hybrid.Hybrid
  name: hybrid
  backbone: resnet18  # Or resnet50, dinov2.
  pretrained: true
  hidden: [512, 1048, 256]
  dropout: 0.0
  about:
    summary: A frozen image network joined with health indicators
    paper: Couture 2022
    page: images
    extra: images
    cite:
      - >-
        J. Couture, Rapid Remaining-Useful-Life Prediction of Li-ion Batteries Using Image-Based
        Machine Learning, master's thesis, Ontario Tech University (2022)

seeds: [0, 1, 2, 3, 4]
stride: 5
window: {before: 20, after: 20, step: 5}
training: {learning_rate: 3.0e-4}
trainer: {max_epochs: 12}

search:
  model:
    dropout: {low: 0.0, high: 0.5}
  training:
    learning_rate: {low: 1.0e-4, high: 3.0e-3, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
