"""Step 5: files -> cells, with what the cell table says of them, and their lives."""
