_target_: battbench.targets.life.CycleLife
log: true
