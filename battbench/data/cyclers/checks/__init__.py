"""Step 3: whether the rows could be true of a battery, and their repair."""
