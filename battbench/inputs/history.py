"""Histories: records of any length, sparse or dense, summed up in arrays of one size."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

STRETCHES = 48
"""A history has the mean health over this many equal stretches of the record so far."""
MIDDLES = (np.arange(STRETCHES) + 0.5) / STRETCHES
"""The middle of each stretch, as a share of the age."""
_LAST_SHARE = 1 / 8


def _local_line(at: float) -> np.ndarray:
    """Weights that give the value at `at` of a line through the stretches near it."""
    closeness = np.clip(1 - np.abs(MIDDLES - at) / _LAST_SHARE, 0, None)
    design = np.column_stack([np.ones(STRETCHES), MIDDLES - at])
    return np.linalg.solve(design.T @ (closeness[:, None] * design), design.T * closeness)[0]


_EIGHTHS = np.array([_local_line(at) for at in np.arange(0, 1.01, _LAST_SHARE)])


@dataclass(frozen=True, eq=False)
class History:
    """Some cells at some ages, a row for each.

    Attributes:
        first_cycle: that of the first measurement, from which `age` counts.
        limit: the health that ends the life which is asked about.
        first_ah, protocol: 0 and empty where they are unknown.
        health: (rows, stretches) as a share of the first capacity.
    """

    first_cycle: np.ndarray
    age: np.ndarray
    measurements: np.ndarray
    limit: np.ndarray
    first_ah: np.ndarray
    protocol: np.ndarray
    health: np.ndarray

    def __len__(self) -> int:
        return len(self.age)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, one.name) for p in parts]) for one in fields(cls)))

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(*(getattr(self, one.name)[rows] for one in fields(self)))

    def earlier(self, share: np.ndarray) -> Self:
        """Each row as it was at `share` of its age."""
        place = np.clip(share[:, None] * MIDDLES * STRETCHES - 0.5, 0, None)
        left, rows = place.astype(int), np.arange(len(self))[:, None]
        before, after = self.health[rows, left], self.health[rows, left + 1]
        return replace(
            self, age=share * self.age, health=before + (place - left) * (after - before)
        )

    @cached_property
    def health_now(self) -> np.ndarray:
        return self.health @ _EIGHTHS[-1]

    @property
    def health_at_peak(self) -> np.ndarray:
        return (self.health @ _EIGHTHS.T).max(axis=1)

    @property
    def faded_share(self) -> np.ndarray:
        """How much of the way from the first capacity to the limit is lost, from 0 to 1."""
        return np.clip((1 - self.health_now) / np.maximum(1 - self.limit, 1e-6), 0, 1)

    def fade_rate(self, start: float, stop: float) -> np.ndarray:
        """The least-squares fall in health between two shares of the age, per whole age."""
        inside = (start < MIDDLES) & (stop > MIDDLES)
        centred = MIDDLES[inside] - MIDDLES[inside].mean()
        return -(self.health[:, inside] @ centred) / (centred @ centred)

    def life(self, log_ratio: np.ndarray) -> np.ndarray:
        """The life in the record's own cycles, from the log of the remaining life over the age."""
        return self.first_cycle + self.age * (1 + np.exp(log_ratio))
