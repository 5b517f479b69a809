# @package _global_
# Abdul Kadir and Spitler: the capacity at each of 2048 cycles.
defaults:
  - kadir_cnn
  - override /target: fade_curve

target: {points: 2048, horizon: 2048}
