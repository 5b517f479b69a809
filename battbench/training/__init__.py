"""Fitting. Only `module`, `datamodule` and `networks` import Lightning, and only when used."""
