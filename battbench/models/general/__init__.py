"""`general`: a forecast for any cell from its capacity record. `model` is the way in."""
