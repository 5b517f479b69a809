# @package _global_
defaults:
  - override /input: delta_q
  - override /target: cycle_life

model:
  _target_: battbench.models.ridge.Ridge
  name: ridge
  penalty: null
  about:
    summary: Ridge regression on the change in Q(V)
    paper: Attia, Severson and Witmer 2021
    cite:
      - >-
        P. M. Attia, K. A. Severson and J. D. Witmer, Statistical learning for accurate and
        interpretable battery lifetime prediction, Journal of The Electrochemical Society 168,
        090547 (2021)

search:
  model:
    penalty: {low: 1.0e-4, high: 1.0e+3, log: true}
