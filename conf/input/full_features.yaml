# The nine features of Severson's "full" model. The mean temperature stands in for its integral.
_target_: battbench.inputs.features.Features
leg: auto
reference_cycle: 10
names:
  - delta_q_log_minimum
  - delta_q_log_variance
  - health_slope
  - health_intercept
  - health_first
  - charge_time_s
  - temperature_mean_c
  - resistance_min_ohm
  - resistance_change_ohm
