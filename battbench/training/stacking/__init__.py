"""Many members as one network, and its kernels."""

from battbench.base.deprecation import forwarding

__getattr__ = forwarding(__name__)
