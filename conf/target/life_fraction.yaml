_target_: battbench.targets.life.LifeFraction
log: false
