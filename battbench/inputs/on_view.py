"""Lets any input be called on any view: it settles its `auto` settings, or says what is lacking.

A run settles its input once for all cells, and such an input's arrays pass through unchanged.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from battbench.cell import KINDS, Record
from battbench.errors import MismatchError
from battbench.inputs.base import Input

_TAKE_A_VIEW = ("__call__", "axes")


def settle_on_call(kind: type[Input]) -> None:
    """Makes a new subclass of `Input` settle itself for each view that it is given."""
    for name in _TAKE_A_VIEW:
        if name in vars(kind):
            setattr(kind, name, _settling(vars(kind)[name]))


def _settling(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def on_view(self: Input, view: Record, *arguments: Any, **keywords: Any) -> Any:
        input = _settled_for(self, view)
        # An input of the user's own may take less than it says that it needs.
        if input is not self or self.is_built_in:
            _check_feeds(view, input)
        return method(input, view, *arguments, **keywords)

    return on_view


def _settled_for(input: Input, view: Record) -> Input:
    settings = vars(input)
    if settings.get("leg") == "auto" or settings.get("rebuilt", False) is None:
        return input.adapted(view.kinds)
    if input.is_built_in and "image" in settings:
        return replace(input, **{"image": _settled_for(settings["image"], view)})
    return input


def _check_feeds(view: Record, input: Input) -> None:
    if (have := len(view.cycles_with(input.needs))) < input.min_cycles:
        raise MismatchError(
            f"{type(input).__name__} needs {input.min_cycles} or more cycles of "
            f"{KINDS[input.needs]}, and this view has {have}."
        )
