"""Settles an input's `auto` settings, such as its leg, by the data that cells have."""

import dataclasses
import functools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from battbench.cell import KINDS, Record
from battbench.errors import MismatchError
from battbench.inputs.base import Input

_CURVES, _CHANGES = "discharge_curves", "discharge_changes"


def settled(input: Input, records: Sequence[Record]) -> Input:
    """The input for the kinds of data that most of the records have.

    Where some have Q(V) and others only its change, an input that only subtracts curves takes the
    change, which all of them can give.
    """
    counts = Counter(kind for record in records for kind in record.kinds)
    common = {kind for kind, count in counts.items() if count > len(records) / 2}
    usual = input.adapted(common)
    most_have_either = counts[_CURVES] + counts[_CHANGES] > len(records) / 2
    if counts[_CHANGES] and most_have_either and usual.needs == _CURVES:
        return on_changes(input) or usual
    return usual


def on_changes(input: Input) -> Input | None:
    """The input as it reads changes in discharge Q(V), if it can."""
    adapted = input.adapted({_CHANGES})
    return adapted if adapted.needs == _CHANGES else None


def settling_on_call(input: Input) -> Input:
    """An equal input that can be called on any view, for which it then settles itself.

    A run settles its input once for all cells, and `adapted` gives it the plain input to do so.
    """
    return _recast(input, _settling_class(type(input))) if input.is_built_in else input


def _recast(input: Input, kind: type[Input]) -> Input:
    return kind(**{field.name: getattr(input, field.name) for field in dataclasses.fields(input)})


def _for_view(input: Input, view: Record) -> Input:
    input, name = settled(input, [view]), type(input).__name__
    if (have := len(view.cycles_with(input.needs))) < input.min_cycles:
        raise MismatchError(
            f"{name} needs {input.min_cycles} or more cycles of {KINDS[input.needs]}, and this "
            f"view has {have}."
        )
    return input


@functools.cache
def _settling_class(kind: type[Input]) -> type[Input]:
    def plain(input: Input) -> Input:
        return _recast(input, kind)

    members: dict[str, Callable[..., Any] | str | None] = {
        "adapted": lambda self, kinds: plain(self).adapted(kinds),
        "__call__": lambda self, view: _for_view(plain(self), view)(view),
        "axes": lambda self, view: _for_view(plain(self), view).axes(view),
        "batch": lambda self, views: _for_view(plain(self), views[0]).batch(views),
        # In comparisons, configs and copies it is the input that it was made from.
        "__eq__": lambda self, other: isinstance(other, kind) and plain(self) == plain(other),
        "__hash__": lambda self: hash(plain(self)),
        "__reduce__": lambda self: (settling_on_call, (plain(self),)),
        "__module__": kind.__module__,
        "__doc__": kind.__doc__,
    }
    return type(kind.__name__, (kind,), members)
