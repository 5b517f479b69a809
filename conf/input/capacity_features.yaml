# For cells with nothing but a capacity for each cycle.
_target_: battbench.inputs.features.Features
leg: auto
reference_cycle: 10
names:
  - health_first
  - health_now
  - health_rise
  - health_slope
  - health_recent_slope
  - log_cycle
