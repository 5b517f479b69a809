"""What the paired ratio of two errors shows. Boards, `score` and `compare` all use this."""

from dataclasses import dataclass

import numpy as np

from battbench.evaluation.jackknife import Estimate
from battbench.evaluation.statistics import LEVEL

MARGIN = 1.25
"""Errors within this factor of each other count as equal: the usual 0.8 to 1.25 of equivalence."""

LEADER = "leader"
AS_GOOD = "as good as"
NOISY = "too noisy to tell"
WORSE = "clearly worse"
BETTER = "clearly better"
UNTESTED = "not tested"

_LARGEST_SHOWN = 999


@dataclass(frozen=True)
class Gap:
    """The ratio of one row's error to another's, with its interval. NaN stands for none."""

    value: float = np.nan
    lower: float = np.nan
    upper: float = np.nan

    @classmethod
    def between(cls, own: Estimate, other: Estimate, level: float = LEVEL) -> "Gap":
        ratio = own.over(other)
        return cls(ratio.value, *ratio.interval(level))

    @property
    def verdict(self) -> str:
        """The margin comes first, so that a steady row never fares worse than an erratic one."""
        if np.isnan(self.lower):
            return UNTESTED
        if self.lower >= 1 / MARGIN and self.upper <= MARGIN:
            return AS_GOOD
        return WORSE if self.lower > 1 else BETTER if self.upper < 1 else NOISY

    def __str__(self) -> str:
        if np.isnan(self.value):
            return "–"
        value, lower, upper = map(_shown, (self.value, self.lower, self.upper))
        return value if np.isnan(self.lower) else f"{value} ({lower}–{upper})"


def meaning_of_verdicts() -> str:
    """The legend that goes with every table of verdicts."""
    return (
        f"A row is '{AS_GOOD}' the other if the interval of the ratio lies within "
        f"{1 / MARGIN:g} to {MARGIN:g}. Otherwise the gap is clear if the interval excludes 1, "
        f"and '{NOISY}' if it does not."
    )


def _shown(ratio: float) -> str:
    return f">{_LARGEST_SHOWN}" if ratio > _LARGEST_SHOWN else f"{ratio:.{2 * (ratio < 10)}f}"
