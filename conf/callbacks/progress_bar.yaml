# Lightning's bar, with the losses, in place of the run's own.
progress_bar:
  _target_: lightning.pytorch.callbacks.RichProgressBar
