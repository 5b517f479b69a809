# @package _global_
# Severson et al.: the "discharge" elastic net.
defaults:
  - override /data: severson
  - override /model: elastic_net
