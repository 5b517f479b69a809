# Cells from a toy degradation model. They need no download, and their scores mean nothing.
name: simulated
cells: 40
seed: 0
typical_life: 500
end_of_life: null  # A share such as 0.9. null keeps the set's own,
end_of_life_of: null  # and its own base: nominal or first.
about:
  cells: 40
  lab: none
  chemistry: simulated
  measured: time series of every cycle
  download_mb: 0
  licence: none needed
  cite: []
