"""Changes what is saved beside the data, the cell table and the settings, and keeps the rest."""
