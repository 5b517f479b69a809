# @package _global_
defaults:
  - override /input: delta_q
  - override /target: cycle_life

model:
  _target_: battbench.models.pls.PartialLeastSquares
  name: pls
  components: 9

search:
  model:
    components: {low: 1, high: 15}
