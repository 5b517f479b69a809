# Features that need only Q(V) curves and capacity, which every data set has.
_target_: battbench.inputs.features.Features
leg: auto
reference_cycle: 10
names:
  - delta_q_log_variance
  - delta_q_log_minimum
  - delta_q_log_mean
  - delta_q_log_spread
  - delta_q_at_end
  - health_first
  - health_now
  - health_rise
  - health_slope
  - health_recent_slope
  - log_cycle
