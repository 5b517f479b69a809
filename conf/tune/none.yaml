trials: 0
