# Checkpoints that stay when the run has ended, in checkpoints/ of its folder.
checkpoint:
  _target_: lightning.pytorch.callbacks.ModelCheckpoint
  dirpath: null
  monitor: null  # The latest epoch. With validation_loss, the best.
  save_top_k: 1
  save_last: true
  every_n_epochs: 1
