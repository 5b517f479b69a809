# @package _global_
defaults:
  - override /input: smoothed_qv_matrix
  - override /target: cycle_life

model:
  _target_: battbench.models.transformer.Transformer
  name: transformer
  width: 16
  layers: 2
  heads: 4
  dropout: 0.1
  about:
    summary: A transformer over the change in Q(V), cycle by cycle
    paper: BatteryML, Zhang et al. 2024
    page: peers
    cite:
      - >-
        H. Zhang, X. Gui, S. Zheng, Z. Lu, Y. Li and J. Bian, BatteryML: An Open-source Platform for
        Machine Learning on Battery Degradation, ICLR (2024)

seeds: [0, 1, 2, 3, 4]
training: {learning_rate: 1.0e-3, validation_share: 0.0}
trainer: {max_epochs: 20}

search:
  model:
    layers: {low: 1, high: 3}
    dropout: {low: 0.0, high: 0.3}
  training:
    learning_rate: {low: 1.0e-4, high: 1.0e-2, log: true}
    weight_decay: {low: 1.0e-3, high: 1.0, log: true}
