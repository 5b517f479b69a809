# One GPU, for the large image models. Not run on a real GPU.
accelerator: gpu
devices: 1
max_epochs: 40
