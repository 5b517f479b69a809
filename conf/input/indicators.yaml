_target_: battbench.inputs.indicators.Indicators
leg: auto
window: 10
