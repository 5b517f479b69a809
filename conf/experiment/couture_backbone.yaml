# @package _global_
# Couture: a frozen ResNet18 and a head, on pictures of a 10-cycle window.
defaults:
  - couture_indicators
  - override /model: backbone
