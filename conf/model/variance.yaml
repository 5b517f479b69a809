# @package _global_
defaults:
  - override /input: variance
  - override /target: cycle_life

model:
  _target_: battbench.models.variance.LeastSquares
  name: variance
  about:
    summary: A line through one feature, the variance of the change in Q(V)
    paper: Severson et al. 2019
    cite:
      - >-
        K. A. Severson et al., Data-driven prediction of battery cycle life before capacity
        degradation, Nature Energy 4, 383-391 (2019)

search:
  input:
    reference_cycle: {low: 2, high: 50, log: true}
  window:
    around:
      together:
        - {before: 0, after: 0, step: 1}
        - {before: 10, after: 10, step: 5}
        - {before: 30, after: 30, step: 10}
