"""Step 2: which column is what, of which cell and in which unit, and its values as numbers."""
