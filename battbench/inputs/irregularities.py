"""What a forecast should not take for fade: excursions that passed, and steps that stayed.

The cleaning judges a cycle by earlier ones alone. A forecast has the whole record so far, and can
see that a value came back.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battbench.cell import Record
from battbench.data.life import running_median

EXCURSION, STEP = 0.05, 0.03
"""Shares of the first capacity."""
_EXCURSION_CYCLES = 30
_SETTLING_CYCLES, _SETTLING_CHECK_UPS = 10, 3
_LASTING_CYCLES = 20
_TIMES_THE_USUAL = 4


class Step(NamedTuple):
    """`change` is a share of the first capacity."""

    cycle: int
    change: float


def excursions(record: Record) -> np.ndarray:
    """The cycles whose capacity is far from those on both sides."""
    cycle, capacity_ah = record.measured("discharge_ah")
    if not _jumps(capacity_ah, record.first_ah).size:
        return cycle[:0]
    width = 3 if record.check_ups else 2 * _EXCURSION_CYCLES + 1
    distance_ah = np.abs(capacity_ah - running_median(capacity_ah, width))
    return cycle[distance_ah > EXCURSION * record.first_ah]


def without_excursions(record: Record) -> Record:
    if not len(strays := excursions(record)):
        return record
    kept_ah = np.where(np.isin(record.cycle, strays), np.nan, record.discharge_ah)
    return replace(record, discharge_ah=kept_ah)


def sudden_step(record: Record) -> Step | None:
    """The last change that is far too sudden for the fade before it, if there is one."""
    cycle, capacity_ah = record.measured("discharge_ah")
    before, after = (
        (_SETTLING_CHECK_UPS, 1) if record.check_ups else (_SETTLING_CYCLES, _LASTING_CYCLES)
    )
    for row in _jumps(capacity_ah, record.first_ah)[::-1]:
        if row < before:
            break
        past_ah, past_cycle = capacity_ah[row - before : row], cycle[row - before : row]
        rate_ah = abs(past_ah[-1] - past_ah[0]) / (past_cycle[-1] - past_cycle[0])
        usual_ah = max(rate_ah * (cycle[row] - cycle[row - 1]), np.median(np.abs(np.diff(past_ah))))
        jump_ah = capacity_ah[row] - past_ah[-1]
        lasting_ah = np.median(capacity_ah[row : row + after]) - np.median(past_ah[-3:])
        allowed_ah = STEP * record.first_ah + _TIMES_THE_USUAL * usual_ah
        if min(abs(jump_ah), np.sign(jump_ah) * lasting_ah) > allowed_ah:
            return Step(int(cycle[row]), jump_ah / record.first_ah)
    return None


def _jumps(capacity_ah: np.ndarray, first_ah: float) -> np.ndarray:
    """The rows that differ from the one before by a step or more."""
    return 1 + np.flatnonzero(np.abs(np.diff(capacity_ah)) > STEP * first_ah)
