_target_: battbench.inputs.image.Image
leg: auto
rebuilt: null
size: 256
window: 10
digits: false
by_voltage: true    # Without time series, draw Q(V) and dQ/dV,
loss_line: true     # and the Q(V) lost since the first cycles.
charge_span_v: 1.0  # The voltage axis of a measured charge alone.
