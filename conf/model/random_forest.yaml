# @package _global_
defaults:
  - override /input: smoothed_delta_q
  - override /target: cycle_life

model:
  _target_: battbench.models.random_forest.RandomForest
  name: random_forest
  trees: 100
  max_depth: null
  min_leaf_samples: 1
  feature_share: 1.0
  about:
    summary: A random forest on the change in Q(V)
    paper: BatteryML, Zhang et al. 2024
    page: peers
    cite:
      - >-
        H. Zhang, X. Gui, S. Zheng, Z. Lu, Y. Li and J. Bian, BatteryML: An Open-source Platform for
        Machine Learning on Battery Degradation, ICLR (2024)

seeds: [0, 1, 2, 3, 4]

search:
  model:
    max_depth: {choices: [2, 4, null]}
    min_leaf_samples: {low: 1, high: 5}
    feature_share: {low: 0.01, high: 1.0, log: true}
