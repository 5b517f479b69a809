# @package _global_
defaults:
  - override /input: smoothed_delta_q
  - override /target: cycle_life

model:
  _target_: battbench.models.svm.SupportVectorRegression
  name: svm
  cost: 10.0
  epsilon: 0.1
  gamma_factor: 1.0
  about:
    summary: Support vector regression on the change in Q(V)
    paper: A baseline of Zhang et al. 2025
    page: peers
    cite:
      - >-
        H. Zhang, Y. Li, S. Zheng, Z. Lu, X. Gui, W. Xu and J. Bian, Battery lifetime prediction
        across diverse ageing conditions with inter-cell deep learning, Nature Machine Intelligence
        7, 270-277 (2025)

search:
  model:
    cost: {low: 0.1, high: 1000.0, log: true}
    epsilon: {low: 0.01, high: 0.5, log: true}
    gamma_factor: {low: 0.003, high: 3.0, log: true}
