# @package _global_
# Kim et al.: knots placed by Bayesian optimisation on the training cells.
defaults:
  - kim_knots

target: {placement: bayesian}
