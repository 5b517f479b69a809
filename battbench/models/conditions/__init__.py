"""Models of one kind of cell's life by the conditions of its test: what `whatif` asks."""
