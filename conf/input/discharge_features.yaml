# The six features of Severson's "discharge" model.
_target_: battbench.inputs.features.Features
leg: auto
reference_cycle: 10
names:
  - delta_q_log_minimum
  - delta_q_log_variance
  - delta_q_log_skewness
  - delta_q_log_kurtosis
  - health_first
  - health_rise
