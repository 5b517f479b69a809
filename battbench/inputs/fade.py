"""Capacity as health: a share of the first capacity, at ages counted from the first measurement."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np

from battbench.cell import Cell, Record
from battbench.data.life import running_median
from battbench.inputs.history import STRETCHES, History

MIN_MEASUREMENTS = 3
MIN_CYCLES = 10
"""With fewer measurements or cycles than these, a record shows no trend."""

_POINTS_PER_STRETCH = 4
_POINTS = (np.arange(STRETCHES * _POINTS_PER_STRETCH) + 0.5) / (STRETCHES * _POINTS_PER_STRETCH)
_TRAILING_CYCLES = 5
_WHOLE: "WeakKeyDictionary[Cell, Fade | None]" = WeakKeyDictionary()
"""A cell trains in many folds, and is the reference of many others."""


@dataclass(frozen=True, eq=False)
class Fade:
    """A cell's smoothed health by age.

    Attributes:
        age: (n,) rising from 0, in the record's cycles.
        limit: the health at the cell's own end of life.
        lab: whose errors it shares. It weighs training cells, and is in no history.
    """

    age: np.ndarray
    health: np.ndarray
    limit: float
    first_cycle: float = 0.0
    first_ah: float = 0.0
    protocol: str = ""
    lab: str = ""

    @classmethod
    @functools.lru_cache(maxsize=4)  # One forecast reads its view several times.
    def of(cls, record: Record) -> Self:
        cycle, capacity_ah = record.measured("discharge_ah")
        first_ah = record.first_ah
        return cls(
            age=(cycle - cycle[0]).astype(float),
            health=(capacity_ah if record.check_ups else running_median(capacity_ah)) / first_ah,
            limit=record.end_of_life_ah / first_ah,
            first_cycle=float(cycle[0]),
            first_ah=first_ah if record.in_ah else 0.0,
            protocol=record.protocol,
        )

    @classmethod
    def whole(cls, cell: Cell) -> Self:
        """All that is known of a training or reference cell, its life included."""
        fade = replace(cls.of(cell.record), lab=cell.lab)
        life_age = (cell.cycle_life or 0) - fade.first_cycle
        if life_age <= fade.age[-1] or fade.health.min() < fade.limit:
            return fade
        # Many tests stop on the last cycle above the limit.
        ended = np.r_[fade.health, fade.limit - 1e-9]
        return replace(fade, age=np.r_[fade.age, life_age], health=ended)

    @cached_property
    def lowest(self) -> np.ndarray:
        """The lowest health so far, leaving aside any rise at the start."""
        early = self.health[: len(self.health) // 2 + 1]
        peak = int(early.argmax())
        return np.r_[np.full(peak, early[peak]), np.minimum.accumulate(self.health[peak:])]

    def age_at(self, health: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The age at which each health was first passed, and whether it was; else the last age."""
        passed = np.searchsorted(-self.lowest, -health, side="right")
        return _crossing(self.age, self.health, health, passed, 0, len(self.age))

    def histories(self, age: np.ndarray, limit: np.ndarray | float) -> History:
        """The history up to each age, asked about `limit`."""
        return histories_of([self], age[None], limit)

    def now(self, limits: np.ndarray | None = None) -> History:
        """The whole history, asked about each of `limits`, or about its own."""
        limits = np.array([self.limit]) if limits is None else limits
        return self.histories(np.full(len(limits), self.age[-1]), limits)

    def moments(self, health: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """The first measurements under each health and after each age that can be forecast from.

        None is chosen by the life, which a model could then read from its being chosen.
        """
        rows = np.r_[np.searchsorted(-self.lowest, -health), np.searchsorted(self.age, ages)]
        earliest = max(MIN_MEASUREMENTS - 1, int(np.searchsorted(self.age, MIN_CYCLES - 1)))
        rows = np.unique(np.maximum(rows, earliest))
        return rows[rows < len(self.age) - 1]


def histories_of(fades: Sequence[Fade], ages: np.ndarray, limit: np.ndarray | float) -> History:
    """Each fade's history at its row of `ages`, fade after fade."""

    def each(name: str, kind: type = float) -> np.ndarray:
        return np.repeat(np.array([getattr(fade, name) for fade in fades], kind), ages.shape[1])

    # Many limits are often asked about at one age.
    distinct = ages[:, :1] if (ages == ages[:, :1]).all() else ages
    points = [
        np.interp(at, fade.age, fade.health)
        for fade, at in zip(fades, distinct[..., None] * _POINTS, strict=True)
    ]
    health = np.reshape(points, (*distinct.shape, STRETCHES, _POINTS_PER_STRETCH)).mean(axis=-1)
    counts = [fade.age.searchsorted(own, "right") for fade, own in zip(fades, ages, strict=True)]
    return History(
        first_cycle=each("first_cycle"),
        age=ages.ravel(),
        measurements=np.concatenate(counts),
        limit=(limit * np.ones(ages.shape)).ravel(),
        first_ah=each("first_ah"),
        protocol=each("protocol", object),
        health=np.broadcast_to(health, (*ages.shape, STRETCHES)).reshape(ages.size, STRETCHES),
    )


class Fades:
    """Many fades end to end, so that one question can be put to all at once.

    Attributes:
        lowest, first_ah: (fades,) each one's lowest health and first capacity.
    """

    def __init__(self, fades: Sequence[Fade]) -> None:
        self.lowest = np.array([fade.lowest[-1] for fade in fades])
        self.first_ah = np.array([fade.first_ah for fade in fades])
        self._age, self._health, lowest = (
            np.concatenate([[], *(getattr(fade, name) for fade in fades)])
            for name in ("age", "health", "lowest")
        )
        sizes = np.array([len(fade.age) for fade in fades], int)
        self._stop = np.cumsum(sizes)
        self._start = self._stop - sizes
        # Each fade gets a range of its own, so that one sorted array holds them all.
        self._floor = (1 + np.ptp(np.r_[lowest, 0, 2])) * np.arange(len(fades))
        self._keys = np.repeat(self._floor, sizes) - lowest

    def age_at(self, health: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """As `Fade.age_at`, with the fades along the last axis."""
        passed = np.searchsorted(self._keys, self._floor - health, side="right")
        return _crossing(self._age, self._health, health, passed, self._start, self._stop)


def whole_fades(cells: Sequence[Cell]) -> list[Fade]:
    """Those of the cells that have enough measurements to learn from."""
    return [fade for cell in cells if (fade := _whole_fade(cell))]


def _whole_fade(cell: Cell) -> Fade | None:
    if cell not in _WHOLE:
        is_enough = len(cell.record.cycles_with("capacity")) >= MIN_MEASUREMENTS
        _WHOLE[cell] = Fade.whole(cell) if is_enough else None
    return _WHOLE[cell]


def _crossing(
    age: np.ndarray,
    health: np.ndarray,
    level: np.ndarray | float,
    passed: np.ndarray,
    start: np.ndarray | int,
    stop: np.ndarray | int,
) -> tuple[np.ndarray, np.ndarray]:
    """Where the rows from `start` to `stop` cross `level`, given the first row that `passed` it."""
    below = np.minimum(np.maximum(passed, start + 1), stop - 1)
    above = below - 1
    fall = np.maximum(health[above] - health[below], 1e-12)
    share = np.minimum(np.maximum((health[above] - level) / fall, 0), 1)
    reached = passed < stop
    return np.where(reached, age[above] + share * (age[below] - age[above]), age[below]), reached


def faded_shares(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The cycles that can be forecast from, and the share of the way to its end lost by each.

    The capacity is a check-up's, or the median of the last five cycles. No later one is read.
    """
    cycle, capacity_ah = record.measured("discharge_ah")
    if len(cycle) < MIN_MEASUREMENTS:
        return cycle[:0], np.empty(0)
    if not record.check_ups:
        padded = np.r_[np.full(_TRAILING_CYCLES - 1, capacity_ah[0]), capacity_ah]
        windows = np.lib.stride_tricks.sliding_window_view(padded, _TRAILING_CYCLES)
        capacity_ah = np.median(windows, axis=1)
    usable = (np.arange(len(cycle)) >= MIN_MEASUREMENTS - 1) & (cycle >= MIN_CYCLES)
    room_ah = max(record.first_ah - record.end_of_life_ah, 1e-12)
    return cycle[usable], (record.first_ah - capacity_ah[usable]) / room_ah


def cycle_when_faded(record: Record, share: float) -> np.ndarray:
    """The first cycle at which `share` was lost: an array of one, or an empty one."""
    cycle, lost = faded_shares(record)
    return cycle[lost >= share][:1]
