# @package _global_
# Severson et al.: the "full" elastic net.
defaults:
  - override /data: severson
  - override /model: elastic_net
  - override /input: full_features
