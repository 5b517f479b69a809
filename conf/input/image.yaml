_target_: battbench.inputs.image.Image
leg: auto
rebuilt: null
size: 256
window: 10
digits: false
