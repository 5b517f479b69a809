# @package _global_
defaults:
  - override /input: discharge_features
  - override /target: cycle_life

model:
  _target_: battbench.models.elastic_net.ElasticNet
  name: elastic_net
  l1_ratios: [0.1, 0.5, 0.9, 1.0]
