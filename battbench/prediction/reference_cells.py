"""Which of the user's reference cells serve for a cell, and what to say of them."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battbench.cell import DOUBTFUL_END, Cell
from battbench.errors import name_some
from battbench.inputs.fade import MIN_MEASUREMENTS, Fade
from battbench.prediction.irregularities import sudden_step, without_excursions

MAX_REFERENCES = 32
_SAME_DATA, _SAME_DATA_AND_NAME = 1e-5, 2e-3
"""Capacities within these shares of each other are one cell's, however they were rounded."""
_ROUNDINGS, _NEAR_AH = (1e-2, 1e-3, 1e-4), 0.006
_OTHER_SIZE, _OTHER_PACE = 1.2, 3.0
_CLEAR_LOSS = 0.02


class Chosen(NamedTuple):
    """`doubt` is empty unless every reference is unlike the cell."""

    names: tuple[str, ...] = ()
    fades: tuple[Fade, ...] = ()
    remarks: tuple[str, ...] = ()
    doubt: str = ""


class _Reference(NamedTuple):
    """`fade` is None if it has too few measurements. `flaw` is what may be wrong with it."""

    cell: Cell
    fade: Fade | None
    flaw: str


def choose_references(cell: Cell, own: Fade, references: Sequence[Cell]) -> Chosen:
    """Those that are other cells and have faded further than `own`, the nearest in pace first.

    Those that are unlike the cell or flawed are used only if there are no others.
    """
    usable, left_out = [], {}
    for other, fade, flaw in _distinct(tuple(references)):
        if fade is None:
            left_out[other.id] = "having too few measurements"
        elif _is_same_cell(cell, other):
            left_out[other.id] = "being the cell itself"
        elif fade.lowest[-1] >= own.lowest[-1]:
            left_out[other.id] = "having faded no further than the cell"
        else:
            ratio = _pace_ratio(own, fade)
            difference = _difference(cell, own, other, fade, ratio) or flaw
            usable.append((abs(np.log(ratio)), other.id, fade, difference))
    remarks = [
        f"References left out as {why}: {name_some(n for n in left_out if left_out[n] == why)}."
        for why in dict.fromkeys(left_out.values())
    ]
    if not usable:
        return Chosen(
            remarks=(*remarks, "No reference is left: the forecast is of the cell alone.")
        )

    doubt, alike = "", [one for one in usable if not one[3]]
    if unlike := {name: difference for _, name, _, difference in usable if difference}:
        name, difference = next(iter(unlike.items()))
        text = f"unlike the cell: {name_some(unlike)} ({name} {difference})."
        if alike:
            remarks.append(f"References left out as {text}")
        else:
            doubt = f"Every reference is {text} Give cells of the same kind and test, or none."
    nearest = sorted(alike or usable, key=lambda one: one[0])[:MAX_REFERENCES]
    _, names, fades, _ = zip(*nearest, strict=True)
    return Chosen(names, fades, tuple(remarks), doubt)


@functools.lru_cache(maxsize=2)  # The same references serve a whole campaign.
def _distinct(references: tuple[Cell, ...]) -> list[_Reference]:
    """A cell that was given twice counts once, with its longer record."""
    kept: list[_Reference] = []
    for reference in sorted(references, key=lambda one: -one.last_cycle):
        other = without_excursions(reference.without_formation())
        if len(other.record.cycles_with("capacity")) < MIN_MEASUREMENTS:
            kept.append(_Reference(other, None, ""))
            continue
        fade = Fade.whole(other)
        near = (k for k in kept if k.fade and abs(k.fade.first_ah - fade.first_ah) < _NEAR_AH)
        if not any(_is_same_cell(other, one.cell) for one in near):
            kept.append(_Reference(other, fade, _flaw(other)))
    return kept


def _flaw(reference: Cell) -> str:
    if any(note.code == DOUBTFUL_END for note in reference.notes):
        return "may have had its test changed at its end"
    alive = replace(reference, record=reference.view((reference.cycle_life or 10**9) - 1))
    return "has a sudden step in its capacity" if sudden_step(alive) else ""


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
    # A copy may be rounded, to as few digits as a spreadsheet shows, or be in mAh.
    steps = _ROUNDINGS if cell.id == other.id else _ROUNDINGS[1:]
    rounding_ah = max(_rounding(own_ah, steps), _rounding(other_ah, steps)) / 2
    other_ah = other_ah * 1000.0 ** np.round(np.log10(own_ah[0] / other_ah[0]) / 3)
    return bool((np.abs(own_ah - other_ah) <= tolerance * own_ah + rounding_ah).all())


def _rounding(capacity_ah: np.ndarray, steps: Sequence[float]) -> float:
    """The first of `steps` to which the values were rounded; 0 if none."""
    first = capacity_ah[:20]
    fits = (np.abs(first - (first / step).round() * step).max() < 1e-7 for step in steps)
    return next((step for step, fit in zip(steps, fits, strict=True) if fit), 0.0)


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
