# One random test set.
name: holdout
test_share: 0.2
seed: 0
