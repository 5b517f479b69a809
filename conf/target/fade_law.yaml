_target_: battbench.targets.fade_law.FadeLaw
