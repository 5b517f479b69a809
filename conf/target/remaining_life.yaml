_target_: battbench.targets.life.RemainingLife
log: true
