_target_: battbench.inputs.ic_curve.IcCurve
leg: auto
points: 1000
average_cycles: 1
smooth_points: 1
