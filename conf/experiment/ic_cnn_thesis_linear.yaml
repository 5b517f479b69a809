# @package _global_
# The IC thesis's baseline: linear regression on the same curves.
defaults:
  - override /data: severson
  - override /model: variance
  - override /input: ic_curve
  - override /target: remaining_life
  - override /split: holdout

data: {edition: full}
split: {test_share: 0.3}
observe: all
model:
  name: linear
  about:
    summary: Linear regression on the change in dQ/dV
    paper: The IC thesis
    cite:
      - >-
        The IC thesis, on an explainable CNN for remaining life from incremental capacity (our
        copy names no author or title)
input: {average_cycles: 1, smooth_points: 1}
target: {log: false}
interval: {method: none}
