# delta_q behind a running median, as in BatteryML.
_target_: battbench.inputs.smoothed_qv.SmoothedQv
leg: auto
rows: 1
points: 1000
reference_cycle: 10
standardise: element
median_points: 21
