# Any argument of Lightning's WandbLogger or of wandb.init can be added: +logger.tags=[a,b].
_target_: lightning.pytorch.loggers.WandbLogger
name: wandb    # Any other value names the run.
project: null  # null leaves it to wandb's settings, and then is battbench.
entity: null
group: null    # In a sweep, the default is the name of its folder.
mode: auto     # What wandb's settings say, but offline unless you are logged in.
