"""All that touches Lightning."""

from battbench.base.deprecation import forwarding

__getattr__ = forwarding(__name__)
