# @package _global_
defaults:
  - override /input: discharge_features
  - override /target: cycle_life

model:
  _target_: battbench.models.elastic_net.ElasticNet
  name: elastic_net
  l1_ratios: [0.1, 0.5, 0.9, 1.0]
  about:
    summary: An elastic net on six features of the discharge
    paper: Severson et al. 2019
    cite:
      - >-
        K. A. Severson et al., Data-driven prediction of battery cycle life before capacity
        degradation, Nature Energy 4, 383-391 (2019)

search:
  model:
    l1_ratios: {choices: [[0.1, 0.5, 0.9, 1.0], [0.1], [1.0]]}
  input:
    reference_cycle: {low: 2, high: 50, log: true}
  window:
    around:
      together:
        - {before: 0, after: 0, step: 1}
        - {before: 10, after: 10, step: 5}
        - {before: 30, after: 30, step: 10}
