"""Settles an input's `auto` settings, such as its leg, by the data that cells have."""

from collections import Counter
from collections.abc import Sequence

from battbench.cell import Record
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
