# The five features of Abdul Kadir and Spitler.
_target_: battbench.inputs.features.Features
leg: auto
reference_cycle: 10
names:
  - delta_q_log_variance
  - charge_first_c
  - charge_last_c
  - temperature_mean_c
  - resistance_mean_ohm
