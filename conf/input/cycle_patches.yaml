# BatteryLife has 100 rows of 150 points for each leg, and subtracts no cycle.
_target_: battbench.inputs.cycle_patches.CyclePatches
leg: auto
rows: 20
points: 50
rest_c: 0.01
span_cycles: 100
reference_cycle: 10
