"""Cycler exports: file -> `Table` -> `Part` -> cycles. `folder` is the way in."""
