# @package _global_
defaults:
  - override /input: discharge_features
  - override /target: cycle_life

model:
  _target_: battbench.models.elastic_net.ElasticNet
  name: elastic_net
  l1_ratios: [0.1, 0.5, 0.9, 1.0]

search:
  model:
    l1_ratios: {choices: [[0.1, 0.5, 0.9, 1.0], [0.1], [1.0]]}
  window:
    around:
      together:
        - {before: 0, after: 0, step: 1}
        - {before: 10, after: 10, step: 5}
        - {before: 30, after: 30, step: 10}
