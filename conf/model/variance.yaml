# @package _global_
defaults:
  - override /input: variance
  - override /target: cycle_life

model:
  _target_: battbench.models.variance.LeastSquares
  name: variance

search:
  window:
    around:
      together:
        - {before: 0, after: 0, step: 1}
        - {before: 10, after: 10, step: 5}
        - {before: 30, after: 30, step: 10}
