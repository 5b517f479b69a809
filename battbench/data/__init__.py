"""Where cells come from: sources, readers, cleaning, downloads and the store."""

from battbench.base.deprecation import forwarding

__getattr__ = forwarding(__name__)
