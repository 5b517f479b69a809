# Cells from a toy degradation model. They need no download, and their scores mean nothing.
name: simulated
cells: 40
seed: 0
typical_life: 500
