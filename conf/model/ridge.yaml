# @package _global_
defaults:
  - override /input: delta_q
  - override /target: cycle_life

model:
  _target_: battbench.models.ridge.Ridge
  name: ridge
  penalty: null

search:
  model:
    penalty: {low: 1.0e-4, high: 1.0e+3, log: true}
