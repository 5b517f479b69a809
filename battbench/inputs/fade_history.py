"""The whole capacity record so far, however long or sparse, as an array of one size."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.inputs.base import Axis, Input
from battbench.inputs.fade import (
    FACTS,
    HEALTH,
    LIMIT,
    MIDDLES,
    MIN_MEASUREMENTS,
    STRETCHES,
    Fade,
)

_LAST_SHARE = 1 / 8


@dataclass(frozen=True)
class FadeHistory(Input):
    """(54,): the columns that `inputs.fade` names: six facts, then health over 48 stretches."""

    @property
    def min_cycles(self) -> int:
        return MIN_MEASUREMENTS

    def __call__(self, view: Record) -> np.ndarray:
        fade = Fade.of(view)
        return fade.histories(fade.age[-1:], fade.limit)[0]

    def axes(self, view: Record) -> tuple[Axis, ...]:
        stretches = [f"health at {middle:.0%} of its age" for middle in MIDDLES]
        return (Axis("feature", [*FACTS, *stretches]),)


def pace(x: np.ndarray, start: float, stop: float) -> np.ndarray:
    """The least-squares fall in health between two shares of the age, per whole age."""
    inside = (start < MIDDLES) & (stop > MIDDLES)
    centred = MIDDLES[inside] - MIDDLES[inside].mean()
    return -(x[:, HEALTH][:, inside] @ centred) / (centred @ centred)


def _local_line(at: float) -> np.ndarray:
    """Weights that give the value at `at` of a line through the stretches near it."""
    closeness = np.clip(1 - np.abs(MIDDLES - at) / _LAST_SHARE, 0, None)
    design = np.column_stack([np.ones(STRETCHES), MIDDLES - at])
    return np.linalg.solve(design.T @ (closeness[:, None] * design), design.T * closeness)[0]


_EIGHTHS = np.array([_local_line(at) for at in np.arange(0, 1.01, _LAST_SHARE)])


def health_now(x: np.ndarray) -> np.ndarray:
    return x[:, HEALTH] @ _EIGHTHS[-1]


def health_at_peak(x: np.ndarray) -> np.ndarray:
    return (x[:, HEALTH] @ _EIGHTHS.T).max(axis=1)


def faded_share(x: np.ndarray) -> np.ndarray:
    """How much of the way from the first capacity to the limit is lost, from 0 to 1."""
    return np.clip((1 - health_now(x)) / np.maximum(1 - x[:, LIMIT], 1e-6), 0, 1)
