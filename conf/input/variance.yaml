# The one feature of Severson's variance model.
_target_: battbench.inputs.features.Features
leg: auto
reference_cycle: 10
names: [delta_q_log_variance]
