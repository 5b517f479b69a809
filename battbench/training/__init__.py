"""Fitting. Only `networks` imports Lightning, and only when it is used."""
