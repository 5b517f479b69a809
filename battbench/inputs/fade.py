"""Capacity as health: a share of the first capacity, at ages counted from the first measurement."""

import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from battbench.cell import Cell, Record
from battbench.data.life import running_median

MIN_MEASUREMENTS = 3
MIN_CYCLES = 10
"""With fewer measurements or cycles than these, a record shows no trend."""

STRETCHES = 48
"""A history is the mean health over this many equal stretches of the record so far."""
MIDDLES = (np.arange(STRETCHES) + 0.5) / STRETCHES
"""The middle of each stretch, as a share of the age."""

FACTS = ("first_cycle", "age", "measurements", "limit", "first_ah", "protocol")
FIRST_CYCLE, AGE, MEASUREMENTS, LIMIT, FIRST_AH, PROTOCOL = range(len(FACTS))
HEALTH = slice(len(FACTS), None)
"""The columns of a history. `limit` is the health at the end of life, and `protocol` a hash that
only tells twins. `first_ah` and `protocol` are 0 where they are unknown."""

_POINTS_PER_STRETCH = 4
_POINTS = (np.arange(STRETCHES * _POINTS_PER_STRETCH) + 0.5) / (STRETCHES * _POINTS_PER_STRETCH)
_TRAILING_CYCLES = 5
_EXACT_IN_FLOAT32 = 2**24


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
    protocol: int = 0
    lab: str = ""

    @classmethod
    def of(cls, record: Record) -> Self:
        cycle, capacity_ah = record.measured("discharge_ah")
        first_ah, name = record.first_ah, record.protocol.encode()
        return cls(
            age=(cycle - cycle[0]).astype(float),
            health=(capacity_ah if record.check_ups else running_median(capacity_ah)) / first_ah,
            limit=record.end_of_life_ah / first_ah,
            first_cycle=float(cycle[0]),
            first_ah=first_ah if record.in_ah else 0.0,
            protocol=1 + zlib.crc32(name) % (_EXACT_IN_FLOAT32 - 1) if name else 0,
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
        below = np.clip(passed, 1, len(self.age) - 1)
        above = below - 1
        fall = np.maximum(self.health[above] - self.health[below], 1e-12)
        share = np.clip((self.health[above] - health) / fall, 0, 1)
        between = self.age[above] + share * (self.age[below] - self.age[above])
        reached = passed < len(self.age)
        return np.where(reached, between, self.age[-1]), reached

    def histories(self, age: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
        """(ages, columns): the history up to each age, asked about `limit`."""
        x = np.empty((len(age), len(FACTS) + STRETCHES))
        x[:, FIRST_CYCLE], x[:, AGE], x[:, LIMIT] = self.first_cycle, age, limit
        x[:, FIRST_AH], x[:, PROTOCOL] = self.first_ah, self.protocol
        x[:, MEASUREMENTS] = np.searchsorted(self.age, age, side="right")
        health = np.interp(age[:, None] * _POINTS, self.age, self.health)
        x[:, HEALTH] = health.reshape(len(age), STRETCHES, _POINTS_PER_STRETCH).mean(axis=2)
        return x

    def moments(self, health: np.ndarray, ages: np.ndarray) -> np.ndarray:
        """The first measurements under each health and after each age that can be forecast from.

        None is chosen by the life, which a model could then read from its being chosen.
        """
        rows = np.r_[np.searchsorted(-self.lowest, -health), np.searchsorted(self.age, ages)]
        earliest = max(MIN_MEASUREMENTS - 1, int(np.searchsorted(self.age, MIN_CYCLES - 1)))
        rows = np.unique(np.maximum(rows, earliest))
        return rows[rows < len(self.age) - 1]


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
