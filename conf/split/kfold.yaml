# Every cell is tested once. Each batch is dealt evenly over the folds.
name: kfold
folds: 5
seed: 0
