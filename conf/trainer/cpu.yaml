# Arguments of Lightning's Trainer. Any other can be set too: trainer.gradient_clip_val=1.
accelerator: cpu
devices: 1
max_epochs: 40
