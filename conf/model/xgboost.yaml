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
  about:
    summary: Boosted trees on features of the early cycles
    paper: Abdul Kadir and Spitler 2023
    page: fade_curves
    cite:
      - >-
        A. F. Abdul Kadir and C. Spitler, Predicting the Capacity Fade Curves in Rechargeable
        Lithium-ion Batteries, course report, Columbia University (2023)

seeds: [0, 1, 2, 3, 4]
window: {before: 20, after: 20, step: 4}

search:
  model:
    trees: {low: 20, high: 400, log: true}
    learning_rate: {low: 0.02, high: 0.3, log: true}
    max_depth: {low: 1, high: 8}
    subsample: {low: 0.5, high: 1.0}
    column_subsample: {low: 0.3, high: 1.0}
