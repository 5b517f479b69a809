_target_: battbench.inputs.ic_curve.IcCurve
leg: auto
points: 1000
average_cycles: 5
smooth_points: 15
