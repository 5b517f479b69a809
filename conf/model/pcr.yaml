# @package _global_
defaults:
  - override /input: smoothed_delta_q
  - override /target: cycle_life

model:
  _target_: battbench.models.pcr.PrincipalComponentRegression
  name: pcr
  components: 12
  about:
    summary: Least squares on the principal components of the change in Q(V)
    paper: BatteryML, Zhang et al. 2024
    page: peers
    cite:
      - >-
        H. Zhang, X. Gui, S. Zheng, Z. Lu, Y. Li and J. Bian, BatteryML: An Open-source Platform for
        Machine Learning on Battery Degradation, ICLR (2024)

search:
  model:
    components: {low: 1, high: 20}
