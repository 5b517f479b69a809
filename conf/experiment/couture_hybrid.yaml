# @package _global_
# Couture: ResNet18 and the indicators together.
defaults:
  - couture_indicators
  - override /model: hybrid
