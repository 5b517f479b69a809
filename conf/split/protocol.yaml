# Every cell is tested once, by a model that never saw its charging protocol.
name: protocol
folds: 5
seed: 0
