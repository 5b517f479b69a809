# @package _global_
# Couture: the capsule network trained on all windows, and its head again on one cycle.
defaults:
  - couture_capsule
  - override /model: capsule_transfer

input: {window: 1}
