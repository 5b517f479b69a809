name: wandb
project: battbench
entity: null
group: null  # In a sweep, the default is the name of its folder.
mode: auto   # Online if you are logged in, else offline.
