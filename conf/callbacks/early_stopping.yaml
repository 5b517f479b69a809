# Lightning's own, for its thresholds. training.patience does the same on a stack, and faster.
early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: validation_loss
  patience: 5
  min_delta: 0.0
