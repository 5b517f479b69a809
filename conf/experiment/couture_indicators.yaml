# @package _global_
# Couture: remaining life from 12 indicators of a 10-cycle window anywhere in life. The thesis
# also drops some unnamed cells, and gives neither its test cells nor its training schedule.
defaults:
  - override /data: severson
  - override /model: indicator_mlp
  - override /split: holdout

data: {edition: full, min_life: 400, max_life: 1175}
observe: all
stride: 10
target: {log: false}
seeds: [0]
interval: {method: none}
training: {optimizer: adam, weight_decay: 0.0, loss: mse, steps_per_epoch: null}
trainer: {max_epochs: 50}
