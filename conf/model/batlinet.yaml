# @package _global_
defaults:
  - override /input: capacity_grid
  - override /target: cycle_life

model:
  _target_: battbench.models.batlinet.BatLiNet
  name: batlinet
  channels: 32
  alpha: 0.5
  references: 32
  training_references: 2
  clean: true
  standardise: true
  about:
    summary: Two CNNs, on a cell's change and on its difference from reference cells
    paper: BatLiNet, Zhang et al. 2025
    page: peers
    cite:
      - >-
        H. Zhang, Y. Li, S. Zheng, Z. Lu, X. Gui, W. Xu and J. Bian, Battery lifetime prediction
        across diverse ageing conditions with inter-cell deep learning, Nature Machine Intelligence
        7, 270-277 (2025)

batch_size: 16
seeds: [0, 1, 2, 3, 4]
training: {learning_rate: 1.0e-3, validation_share: 0.0}
trainer: {max_epochs: 50}

search:
  model:
    alpha: {low: 0.0, high: 1.0}
    clean: {choices: [true, false]}
  training:
    learning_rate: {low: 1.0e-4, high: 1.0e-2, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
