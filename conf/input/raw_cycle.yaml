# A cycle at 128 points, whatever its length.
_target_: battbench.inputs.raw_cycle.RawCycle
leg: auto
rebuilt: null
channels: [voltage, current, time]
points: 128
step_s: null
cycles: 1
standardise: row
by_voltage: true  # Without time series, sample at fixed voltages, with dQ/dV for the voltage.
