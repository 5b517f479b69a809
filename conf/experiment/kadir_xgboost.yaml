# @package _global_
# Abdul Kadir and Spitler: their best model, on a random split. They had 133 cells.
defaults:
  - override /data: severson
  - override /model: xgboost
  - override /input: kadir_features
  - override /target: linear_life
  - override /split: holdout

split: {test_share: 0.2}
window: {before: 0, after: 0, step: 1}
seeds: [0]
training: {scale_target: false}
model:
  trees: 20
  learning_rate: 0.2
  max_depth: 10
  gamma: 8.76
  subsample: 0.6
  reg_lambda: 0.8
  reg_alpha: 0.3
