"""What a forecast should not take for fade: excursions that passed, and steps that stayed.

The cleaning judges a cycle by earlier ones alone. A forecast has the whole record so far, and can
see that a value came back.
"""

from dataclasses import replace

import numpy as np

from battbench.cell import DOUBTFUL_END, Cell
from battbench.data.life import running_median
from battbench.errors import name_some

_EXCURSION, _STEP = 0.05, 0.03
_FALL_IN_A_CYCLE, _FALL_BETWEEN_CHECK_UPS = 0.08, 0.4
"""Shares of the first capacity."""
_EXCURSION_CYCLES = 30
_SETTLING_CYCLES, _SETTLING_CHECK_UPS = 10, 3
_LASTING_CYCLES = 20
_TIMES_THE_USUAL = 4


def without_excursions(cell: Cell, formation: int = 0) -> Cell:
    """The cell without values far from those on both sides, and with a note of them."""
    record = cell.record
    cycle, capacity_ah = record.measured("discharge_ah")
    if not _jumps(capacity_ah, record.first_ah).size:
        return cell
    width = 3 if record.check_ups else 2 * _EXCURSION_CYCLES + 1
    far = np.abs(capacity_ah - running_median(capacity_ah, width)) > _EXCURSION * record.first_ah
    if not far.any():
        return cell
    kept_ah = np.where(np.isin(record.cycle, cycle[far]), np.nan, record.discharge_ah)
    at = name_some(map(str, cycle[far] + formation))
    note = f"The forecast leaves out cycle {at}, where the capacity strays and then comes back."
    return replace(cell, record=replace(record, discharge_ah=kept_ah), notes=(*cell.notes, note))


def sudden_step(cell: Cell, formation: int = 0) -> str:
    """A sentence on the last change that is far too sudden for the fade before it, if any."""
    record = cell.record
    cycle, capacity_ah = record.measured("discharge_ah")
    before, after = (
        (_SETTLING_CHECK_UPS, 1) if record.check_ups else (_SETTLING_CYCLES, _LASTING_CYCLES)
    )
    for row in _jumps(capacity_ah, record.first_ah)[::-1]:
        if row < before:
            break
        past_ah, past_cycle = capacity_ah[row - before : row], cycle[row - before : row]
        pace_ah = abs(past_ah[-1] - past_ah[0]) / (past_cycle[-1] - past_cycle[0])
        usual_ah = max(pace_ah * (cycle[row] - cycle[row - 1]), np.median(np.abs(np.diff(past_ah))))
        jump_ah = capacity_ah[row] - past_ah[-1]
        lasting_ah = np.median(capacity_ah[row : row + after]) - np.median(past_ah[-3:])
        allowed_ah = _STEP * record.first_ah + _TIMES_THE_USUAL * usual_ah
        if min(abs(jump_ah), np.sign(jump_ah) * lasting_ah) > allowed_ah:
            change = (
                f"{'rises' if jump_ah > 0 else 'falls'} by {abs(jump_ah) / record.first_ah:.0%}"
            )
            cause = (
                "If that discharge had not finished, remove it; if it had, wait for the next"
                if row == len(cycle) - 1
                else "If the test changed there, the forecast takes that for fade"
            )
            return f"Its capacity {change} at once at cycle {cycle[row] + formation}. {cause}."
    return ""


def shows_its_end(cell: Cell) -> bool:
    """Whether the record bears the life out, or it was only given, as in a cell table."""
    record, life = cell.record, cell.cycle_life or 0
    cycle, capacity_ah = record.measured("discharge_ah")
    if not len(cycle):
        return False
    if cycle[-1] < life <= cell.last_cycle:
        return True  # The cleaning has taken the last, lowest values for faults.
    then = min(int(np.searchsorted(cycle, life)), len(cycle) - 1)
    is_near_ah = record.end_of_life_ah + _STEP * record.first_ah
    return life <= 1.1 * cell.last_cycle and capacity_ah[then] <= is_near_ah


def doubts_of_end(cell: Cell) -> list[str]:
    """Why a measured end may be none: its reader said so, or the cell got there in one fall."""
    if said := [
        f"{note[0].upper()}{note[1:]}." for note in cell.notes if note.code == DOUBTFUL_END
    ]:
        return said
    record = cell.record
    cycle, capacity_ah = record.measured("discharge_ah")
    alive = int(np.searchsorted(cycle, cell.cycle_life or 0))
    if not alive or not shows_its_end(cell):
        return []
    if record.check_ups:  # A knee may well lie between two of them.
        after_ah, believable = capacity_ah[alive:].max(initial=0), _FALL_BETWEEN_CHECK_UPS
    else:
        after_ah, believable = record.end_of_life_ah, _FALL_IN_A_CYCLE
    if capacity_ah[alive - 1] - after_ah <= believable * record.first_ah:
        return []
    return [
        f"It fell to its end at once, from {capacity_ah[alive - 1] / record.first_ah:.0%} of its "
        "first capacity. If the last discharges had not finished, remove them."
    ]


def _jumps(capacity_ah: np.ndarray, first_ah: float) -> np.ndarray:
    """The rows that differ from the one before by a step or more."""
    return 1 + np.flatnonzero(np.abs(np.diff(capacity_ah)) > _STEP * first_ah)
