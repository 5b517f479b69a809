"""The public data sets, a file each, and their catalogue."""
