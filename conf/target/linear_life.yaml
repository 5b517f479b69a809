# The cycle life as it is, not its logarithm.
_target_: battbench.targets.life.CycleLife
log: false
