"""Choosing cells by what they are and how they were tested: `data.where` and `data.without`."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

from battbench.cell import Cell
from battbench.errors import UserError, check_choice, name_some

Wanted = Mapping[str, Any]
"""By fact: a number, a range such as `25..45`, a name that may have `*`, or a list of those."""

_SHOWN_VALUES = 25
_NUMBER = r"-?\d+(?:\.\d+)?"
_RANGE = re.compile(rf"(?P<low>{_NUMBER})?\.\.(?P<high>{_NUMBER})?")


def select(cells: Sequence[Cell], where: Wanted | None, without: Wanted | None) -> list[Cell]:
    """The cells that match every entry of `where`, and no entry of `without`.

    An entry that matches no cell at all is refused, so that a slip never leaves a cell in.
    """
    kept = set(cells).intersection(*_matches("data.where", where, cells))
    kept = kept.difference(*_matches("data.without", without, cells))
    if cells and not kept:
        given = {"data.where": where, "data.without": without}
        entries = [
            f"{key}.{name}={value}"
            for key, wanted in given.items()
            for name, value in (wanted or {}).items()
        ]
        raise UserError(f"No cell is left by {' and '.join(entries)}.\nAsk for less.")
    return [cell for cell in cells if cell in kept]


def _facts(cell: Cell) -> dict[str, float | str]:
    record = cell.record
    own = {"id": cell.id, "set": cell.source, "lab": cell.lab, "group": cell.group}
    own |= {"protocol": record.protocol, "axis": record.axis}
    known = {name: text for name, text in own.items() if text}
    return {**record.conditions, **known, "nominal_ah": record.nominal_ah}


def _matches(key: str, wanted: Wanted | None, cells: Sequence[Cell]) -> list[set[Cell]]:
    """For each entry, the cells that match it. A cell that lacks the fact does not."""
    if wanted is None:
        return []
    if not isinstance(wanted, Mapping):
        raise UserError(f"{key} takes names with values, as in +{key}.lab=KIT, not {wanted!r}.")
    facts = {cell: _facts(cell) for cell in cells}
    found = []
    for name, choices in wanted.items():
        check_choice(f"name in {key}", name, sorted({one for own in facts.values() for one in own}))
        values = {cell: own[name] for cell, own in facts.items() if name in own}
        is_list = isinstance(choices, Sequence) and not isinstance(choices, str)
        matching: set[Cell] = set()
        for choice in choices if is_list else [choices]:
            matches = _test(choice)
            if not (own := {cell for cell, value in values.items() if matches(value)}):
                raise UserError(
                    f"No cell has {key}.{name}={choice}.\nThey have {_shown(set(values.values()))}."
                )
            matching |= own
        found.append(matching)
    return found


def _test(choice: Any) -> Callable[[float | str], bool]:
    text = str(choice)
    low, high = math.nan, math.nan
    if span := _RANGE.fullmatch(text):
        low, high = float(span["low"] or "-inf"), float(span["high"] or "inf")
    elif re.fullmatch(_NUMBER, text):
        low = high = float(text)

    def matches(value: float | str) -> bool:
        if isinstance(value, str):
            return value.lower() == text.lower() or fnmatchcase(value.lower(), text.lower())
        return low <= value <= high

    return matches


def _shown(values: set[float | str]) -> str:
    numbers = sorted(value for value in values if not isinstance(value, str))
    names = sorted(value for value in values if isinstance(value, str))
    return name_some([*(f"{number:g}" for number in numbers), *names], _SHOWN_VALUES)
