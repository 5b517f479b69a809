"""Which of the user's reference cells serve for a cell, and what to say of them."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from battbench.cell import Cell
from battbench.errors import name_some
from battbench.inputs.fade import MIN_MEASUREMENTS, Fade

MAX_REFERENCES = 32
_SAME_DATA, _SAME_DATA_AND_NAME = 1e-5, 2e-3
"""Capacities within these shares of each other are one cell's, however they were rounded."""
_OTHER_SIZE, _OTHER_PACE = 1.2, 3.0
_CLEAR_LOSS = 0.02


class Chosen(NamedTuple):
    """`doubt` is empty unless every reference is unlike the cell."""

    names: tuple[str, ...] = ()
    fades: tuple[Fade, ...] = ()
    remarks: tuple[str, ...] = ()
    doubt: str = ""


def choose_references(cell: Cell, own: Fade, references: Sequence[Cell]) -> Chosen:
    """Those that are other cells and have faded further than `own`, the nearest in pace first."""
    usable, left_out, unlike = [], {}, {}
    for reference in references:
        other, fade = _prepared(reference)
        if fade is None:
            left_out[other.id] = "with too few measurements"
        elif _is_same_cell(cell, other):
            left_out[other.id] = "being the cell itself"
        elif fade.lowest[-1] >= own.lowest[-1]:
            left_out[other.id] = "having faded no further than the cell"
        else:
            usable.append((_pace_ratio(own, fade), other, fade))
    usable.sort(key=lambda one: abs(np.log(one[0])))
    usable = usable[:MAX_REFERENCES]
    for ratio, other, fade in usable:
        if difference := _difference(cell, own, other, fade, ratio):
            unlike[other.id] = difference

    remarks = [
        f"References left out as {why}: {name_some(n for n in left_out if left_out[n] == why)}."
        for why in dict.fromkeys(left_out.values())
    ]
    if references and not usable:
        remarks.append("No reference is left, so the forecast is from the cell alone.")
    doubt = ""
    if unlike:
        name, difference = next(iter(unlike.items()))
        text = f"These references are unlike the cell: {name_some(unlike)} ({name} {difference})."
        if len(unlike) == len(usable):
            doubt = f"{text} Give cells of the same kind and test, or none."
        else:
            remarks.append(text)
    names, fades = tuple(one[1].id for one in usable), tuple(one[2] for one in usable)
    return Chosen(names, fades, tuple(remarks), doubt)


@functools.lru_cache(maxsize=2048)  # The same references serve a whole campaign.
def _prepared(reference: Cell) -> tuple[Cell, Fade | None]:
    ordinary = reference.without_formation()
    enough = len(ordinary.record.cycles_with("capacity")) >= MIN_MEASUREMENTS
    return ordinary, Fade.whole(ordinary) if enough else None


def _is_same_cell(cell: Cell, other: Cell) -> bool:
    """By its data: two folders may hold one cell under two names, or two cells under one."""
    tolerance = _SAME_DATA_AND_NAME if cell.id == other.id else _SAME_DATA
    (cycle, own_ah), (other_cycle, other_ah) = (
        one.record.measured("discharge_ah") for one in (cell, other)
    )
    rows = np.minimum(np.searchsorted(other_cycle, cycle), len(other_cycle) - 1)
    shared = other_cycle[rows] == cycle
    if shared.sum() < MIN_MEASUREMENTS:
        return False
    own_ah, other_ah = own_ah[shared], other_ah[rows[shared]]
    # A copy may be rounded, to as few digits as a spreadsheet shows.
    rounding_ah = max(_rounding(own_ah), _rounding(other_ah)) / 2
    return bool((np.abs(own_ah - other_ah) <= tolerance * own_ah + rounding_ah).all())


def _rounding(capacity_ah: np.ndarray) -> float:
    """The step to which values were rounded, if that was to three or four decimals; else 0."""
    first = capacity_ah[:20]
    steps = (
        step for step in (1e-3, 1e-4) if np.abs(first - (first / step).round() * step).max() < 1e-7
    )
    return next(steps, 0.0)


def _pace_ratio(own: Fade, other: Fade) -> float:
    """How many times as long the reference took to lose as much; 1 if it is too early to say."""
    level = own.lowest[-1:] + 1e-9
    if level[0] > 1 - _CLEAR_LOSS:
        # A cell that has lost nothing is still slower than one that had lost a lot by its age.
        age, lost = other.age_at(np.array([1 - 2 * _CLEAR_LOSS]))
        return min(max(age[0], 1) / own.age[-1], 1.0) if lost[0] else 1.0
    return max(other.age_at(level)[0][0], 1) / max(own.age_at(level)[0][0], 1)


def _difference(cell: Cell, own: Fade, other: Cell, fade: Fade, pace_ratio: float) -> str:
    if own.first_ah and fade.first_ah and _differs(fade.first_ah / own.first_ah, _OTHER_SIZE):
        return f"starts at {fade.first_ah:.3g} Ah, and the cell at {own.first_ah:.3g} Ah"
    if (other.record.axis == "full_cycles") != (cell.record.axis == "full_cycles"):
        return "counts its cycles in another way"
    if _differs(pace_ratio, _OTHER_PACE):
        way = "slowly" if pace_ratio > 1 else "fast"
        return f"fades {max(pace_ratio, 1 / pace_ratio):.1f} times as {way}"
    return ""


def _differs(ratio: float, times: float) -> bool:
    return not 1 / times <= ratio <= times
