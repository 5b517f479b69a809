# qv_matrix behind a running median. BatteryML has 100 rows of 1,000 points.
_target_: battbench.inputs.smoothed_qv.SmoothedQv
leg: auto
rows: 20
points: 100
reference_cycle: 10
standardise: whole
median_points: 21
