# @package _global_
# Kim et al.: the knee point and its three classes, from the first cycle.
defaults:
  - kim_knots
  - override /target: key_points
