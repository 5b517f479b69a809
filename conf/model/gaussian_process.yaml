# @package _global_
defaults:
  - override /input: features
  - override /target: cycle_life

model:
  _target_: battbench.models.gaussian_process.GaussianProcess
  name: gaussian_process
  max_samples: 1000
  about:
    summary: A Gaussian process on features of the early cycles

search:
  input:
    reference_cycle: {low: 2, high: 50, log: true}
  window:
    around:
      together:
        - {before: 0, after: 0, step: 1}
        - {before: 10, after: 10, step: 5}
        - {before: 30, after: 30, step: 10}
