"""Step 1: a file of any kind -> `Table`s. `reader` tells the kind by its first bytes."""
