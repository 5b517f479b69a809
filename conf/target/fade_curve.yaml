_target_: battbench.targets.fade_curve.FadeCurve
points: 128
horizon: null
