# @package _global_
# Kim et al.: three fixed knots from the first cycle. target.count=2 or 4 gives the other rows.
# The paper does not give its number of epochs.
defaults:
  - override /data: matr
  - override /model: knot_cnn
  - override /split: kfold

data: {edition: full}
observe: first
window: {before: 0, after: 0, step: 1}
seeds: [0]
interval: {method: trained_dropout}
training:
  optimizer: ranger
  weight_decay: 0.0
  learning_rate: 1.0e-3
  schedule: constant
  loss: mae
  steps_per_epoch: null
  validation_share: 0.0
trainer: {max_epochs: 1000}
