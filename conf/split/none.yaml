# Train on every cell, to predict others later. Nothing is tested.
name: none
