# @package _global_
# The IC thesis: remaining life from any cycle, with 70% of the cells training.
# It does not give its batch size.
defaults:
  - override /data: severson
  - override /model: ic_cnn
  - override /split: holdout

data: {edition: full}
split: {test_share: 0.3}
observe: all
input: {average_cycles: 1, smooth_points: 1}
target: {log: false}
model: {final_relu: true}
seeds: [0]
interval: {method: none}
training:
  learning_rate: 1.0e-4
  schedule: constant
  steps_per_epoch: null
  validation_share: 0.0
  scale_input: false
  scale_target: false
trainer: {max_epochs: 40}
