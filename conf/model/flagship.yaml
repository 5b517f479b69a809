# @package _global_
defaults:
  - override /input: early_life
  - override /target: knots

model:
  _target_: battbench.models.flagship.Flagship
  name: flagship
  members: [smooth, broad]
  about:
    summary: The mean of two regressions, for the life and the fade curve
    designs: 60  # About so many were tried before this one was fixed.

# Every tenth cycle from the tenth on, so that it can answer for a cell with fewer cycles too.
window: {before: 1000, after: 50, step: 10}

search:
  model:
    members: {choices: [[compact, smooth, broad], [compact, smooth], [smooth, broad], [broad]]}
