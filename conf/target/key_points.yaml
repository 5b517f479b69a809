_target_: battbench.targets.key_points.KeyPoints
