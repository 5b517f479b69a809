"""Fitting. Only `networks` imports Lightning, and only when it is used."""

from battbench.base.deprecation import forwarding

__getattr__ = forwarding(__name__)
