# @package _global_
# The IC thesis's search: 30 architectures, five folds of 35 epochs each, by RMSE.
defaults:
  - ic_cnn_thesis
  - override /tune: optuna

tune: {trials: 30, metric: rmse}
trainer: {max_epochs: 35}
search:
  training: null
