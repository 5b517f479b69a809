# Several devices share each batch. Spawned processes also work inside a sweep.
accelerator: auto
devices: 2
strategy: ddp_spawn
max_epochs: 40
