"""Inputs turn a view of a cell into an array. One file each."""

from battbench.inputs.base import Input
from battbench.inputs.on_view import settle_on_call

# Not in `base`, whose code dates every row of the boards. A row's input is settled before any call.
Input.__init_subclass__ = classmethod(settle_on_call)  # type: ignore[assignment, method-assign]
