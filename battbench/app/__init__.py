"""`battbench app`: a folder of cells in a browser. `server` is the way in."""
