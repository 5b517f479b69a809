# @package _global_
# The IC thesis: the share of life that remains.
defaults:
  - ic_cnn_thesis
  - override /target: life_fraction
