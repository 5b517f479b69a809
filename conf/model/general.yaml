# @package _global_
defaults:
  - override /input: fade_history
  - override /target: cycle_life

model:
  _target_: battbench.models.general.model.General
  name: general
  members: [simulated, blended]
  steps: 800
  about:
    summary: Any cell's life from its capacity record, learnt across labs and sharpened by references
    designs: 60  # About so many were tried before this one was fixed.

search:
  model:
    members: {choices: [[simulated, blended], [simulated], [blended], [real]]}
    steps: {choices: [200, 400, 800]}
