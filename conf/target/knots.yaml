_target_: battbench.targets.knots.Knots
count: 3
placement: fixed  # Or bayesian.
relative_to: auto  # Or nominal, first.
levels: []
