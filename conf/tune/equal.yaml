# The budget that every tuned row of the leaderboard gets. optuna.yaml explains the other keys.
trials: 20
split: protocol
folds: 3
metric: mape
prune: true
seed: 0
given_first: true  # The first trial takes the settings as given, which the others have to beat.
