"""Cells as tables, arrays and batches, for a model that is trained outside battbench."""
