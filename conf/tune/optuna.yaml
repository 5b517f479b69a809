# Searches the space in the model's config, inside each fold's training cells.
trials: 30
split: kfold  # Or protocol.
folds: 5
metric: mape  # Of cycle life. Or rmse, mae.
prune: true   # Stop a trial halfway if it is worse than the median trial was.
seed: 0
