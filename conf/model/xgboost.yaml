# @package _global_
defaults:
  - override /input: features
  - override /target: cycle_life

model:
  _target_: battbench.models.xgboost.XGBoost
  name: xgboost
  trees: 200
  learning_rate: 0.05
  max_depth: 3
  gamma: 0.0
  subsample: 0.8
  column_subsample: 1.0
  min_child_weight: 1.0
  reg_lambda: 1.0
  reg_alpha: 0.0

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 4}
