"""Knows a cell by its data: one cell may have two names, and two cells one."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from battbench.cell import Record

_MIN_SHARED_CYCLES = 3
_SAME_DATA, _SAME_DATA_AND_NAME = 1e-5, 2e-3
"""Capacities within these shares of each other are one cell's, however they were rounded."""
_ROUNDINGS_AH = (1e-2, 1e-3, 1e-4)
_FIRST_MARKS, _LATER_MARKS = 8, 24
_CYCLES_PER_CELL = 2**32


class Marks(NamedTuple):
    """A cell's name, and some or all of its capacities."""

    name: str
    cycle: np.ndarray
    capacity_ah: np.ndarray

    @classmethod
    def of(cls, name: str, record: Record) -> Self:
        return cls(name, *record.measured("discharge_ah"))

    def thinned(self) -> Self:
        """The few that are enough to know it by, even in a copy that stops early."""
        count = len(self.cycle)
        later = np.geomspace(_FIRST_MARKS, max(count, 1), _LATER_MARKS).round().astype(int) - 1
        rows = np.union1d(np.arange(_FIRST_MARKS), later)
        rows = rows[rows < count]
        return type(self)(self.name, self.cycle[rows], self.capacity_ah[rows])


class KnownCells:
    """Finds a cell among many, without comparing its whole record with each."""

    def __init__(self, marks: Sequence[Marks]) -> None:
        self._marks = marks
        self._names = np.array([one.name for one in marks], str)
        self._rounding_ah = np.array([_rounding(one.capacity_ah) for one in marks])
        keys = (place * _CYCLES_PER_CELL + one.cycle for place, one in enumerate(marks))
        self._keys = np.concatenate([*keys, [np.iinfo(np.int64).max]])
        self._capacity_ah = np.concatenate([*(one.capacity_ah for one in marks), [np.nan]])

    def find(self, cell: Marks) -> list[int]:
        """The places of those that are this cell, even if cut short, rounded or in mAh."""
        namesake = self._names == cell.name
        tolerance = np.where(namesake, _SAME_DATA_AND_NAME, _SAME_DATA)
        # Two decimals hide so much that only a namesake is allowed them.
        rounding_ah = np.maximum(self._rounding_ah, _rounding(cell.capacity_ah))
        slack_ah = np.minimum(rounding_ah, np.where(namesake, *_ROUNDINGS_AH[:2])) / 2

        def compared(place: np.ndarray, marks: Marks) -> tuple[np.ndarray, np.ndarray]:
            """(places, marks): whether each has that cycle, and whether it differs there."""
            keys = place[:, None] * _CYCLES_PER_CELL + marks.cycle
            rows = np.searchsorted(self._keys, keys)
            shared, own_ah, other_ah = self._keys[rows] == keys, marks[2], self._capacity_ah[rows]
            with np.errstate(divide="ignore", invalid="ignore"):
                other_ah = other_ah * 1000.0 ** np.round(np.log10(own_ah / other_ah) / 3)
            allowed_ah = tolerance[place, None] * own_ah + slack_ah[place, None]
            return shared, shared & (np.abs(own_ah - other_ah) > allowed_ah)

        place, few = np.arange(len(self._marks)), cell.thinned()
        for some in (slice(1, 2), slice(None)):  # One capacity rules out nearly all.
            probe = Marks(cell.name, few.cycle[some], few.capacity_ah[some])
            place = place[~compared(place, probe)[1].any(axis=1)]
        shared, differs = compared(place, cell)
        return place[(shared.sum(axis=1) >= _MIN_SHARED_CYCLES) & ~differs.any(axis=1)].tolist()


def _rounding(capacity_ah: np.ndarray) -> float:
    """The step to which the values were rounded, as a spreadsheet does; 0 if none."""
    first_ah = capacity_ah[:20]
    for step_ah in _ROUNDINGS_AH:
        if np.abs(first_ah - (first_ah / step_ah).round() * step_ah).max(initial=0) < 1e-7:
            return step_ah
    return 0.0
