_target_: battbench.inputs.early_life.EarlyLife
leg: auto
