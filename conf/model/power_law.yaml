# @package _global_
defaults:
  - override /input: fade_history
  - override /target: cycle_life

model:
  _target_: battbench.models.extrapolation.PowerLaw
  name: power_law
  about:
    summary: A control that carries the loss on as a power of the age
    page: controls
