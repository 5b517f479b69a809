# A cycle every 4 s, padded to 926 points.
_target_: battbench.inputs.raw_cycle.RawCycle
leg: auto
rebuilt: null
channels: [voltage, current, state_of_charge]
points: 926
step_s: 4.0
cycles: 1
standardise: row
