# Printed resistance and capacity replace the voltage curve.
_target_: battbench.inputs.image.Image
leg: auto
rebuilt: null
size: 64
window: 10
digits: true
