"""Cycler exports: file -> `Table` -> `Part` -> cycles. `battbench.data.folder` is the way in."""
