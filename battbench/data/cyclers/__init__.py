"""Users' files. `folder` is the way in, and the subfolders are the way of a file:

opening -> columns -> checks -> cycling -> cells
"""

from battbench.base.deprecation import forwarding

__getattr__ = forwarding(__name__)
