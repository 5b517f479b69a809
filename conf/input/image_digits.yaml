# Printed resistance and capacity replace the voltage curve.
_target_: battbench.inputs.image.Image
leg: auto
rebuilt: null
size: 64
window: 10
digits: true
by_voltage: true    # Without time series, draw Q(V) and dQ/dV,
loss_line: true     # and the Q(V) lost since the first cycles.
charge_span_v: null
