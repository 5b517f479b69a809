"""Cycler exports: file -> `Table` -> `Part` -> cycles. `battbench.data.cyclers.folder` is the way in."""
