"""The distribution of a cell's life: what every model's forecast is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np

from battbench.errors import UserError

LEVEL = 0.9
"""The share of lives that an interval should hold, unless another is asked for."""
HIGHEST_LEVEL = 0.99

SHARES = np.arange(1, 200) / 200
"""The quantiles that a distribution keeps: those of the intervals at 1%, 2% and so on to 99%."""
_MEDIAN = len(SHARES) // 2
LEVELS = 2 * SHARES[_MEDIAN + 1 :] - 1
_NORMAL_SCORES = np.array([NormalDist().inv_cdf(share) for share in SHARES])


def check_level(level: object) -> None:
    if not isinstance(level, float) or not 0 < level <= HIGHEST_LEVEL:
        raise UserError(
            f"The level is a share above 0 and up to {HIGHEST_LEVEL}, such as 0.9, not {level!r}."
        )


@dataclass(frozen=True, eq=False)
class LifeDistribution:
    """How long a cell may live, in the cycles or days of its record.

    Build one with `exactly`, `log_normal`, `of_samples` or `of_quantiles`.

    Attributes:
        lives: the quantiles at 0.5%, 1% and so on to 99.5%; NaN where a model cannot tell.
    """

    lives: np.ndarray

    @classmethod
    def exactly(cls, life: float) -> Self:
        """A life that is certain."""
        return cls(np.full(len(SHARES), float(life)))

    @classmethod
    def log_normal(cls, median: float, deviation: float) -> Self:
        """`deviation` is that of the logarithm. With NaN, there is a life and no interval."""
        spread = np.where(SHARES == 0.5, 0, deviation * _NORMAL_SCORES)
        return cls(median * np.exp(spread))

    @classmethod
    def of_samples(cls, lives: Sequence[float] | np.ndarray) -> Self:
        """From lives that are all equally likely."""
        return cls(np.quantile(lives, SHARES))

    @classmethod
    def of_quantiles(cls, life_at: Callable[[np.ndarray], np.ndarray]) -> Self:
        """From a function of an array of shares, such as the `ppf` of a SciPy distribution."""
        return cls(np.asarray(life_at(SHARES), float))

    @classmethod
    def of_intervals(cls, median: float, lower: np.ndarray, upper: np.ndarray) -> Self:
        """From the ends of the intervals at 1%, 2% and so on to 99%."""
        return cls(np.r_[lower[::-1], median, upper])

    @classmethod
    def averaged(cls, parts: Sequence[Self]) -> Self:
        """Each quantile's geometric mean, over the parts that have it."""
        if len(parts) == 1:
            return parts[0]
        logs = np.ma.masked_invalid(np.log([part.lives for part in parts]))
        lives = np.exp(logs.mean(axis=0).filled(np.nan))
        median = lives[_MEDIAN]
        return cls(np.where(SHARES < 0.5, np.minimum(lives, median), np.maximum(lives, median)))

    @property
    def median(self) -> float:
        return float(self.lives[_MEDIAN])

    def quantile(self, share: float) -> float:
        """The life by which `share` of such cells have ended; NaN under 0.5% and over 99.5%."""
        return float(np.interp(round(share, 12), SHARES, self.lives, np.nan, np.nan))

    def interval(self, level: float = LEVEL) -> tuple[float, float]:
        """The central interval that holds the life with the chance `level`."""
        return self.quantile((1 - level) / 2), self.quantile((1 + level) / 2)

    def survival(self, cycle: float) -> float:
        """The chance of living past `cycle`. Beyond the last known quantile, it is that one's."""
        known = np.isfinite(self.lives)
        lives, shares = self.lives[known], SHARES[known]
        if len(lives) < 2:
            return np.nan
        if lives[0] == lives[-1]:
            return float(cycle < lives[0])
        return float(1 - np.interp(cycle, lives, shares))

    def at_least(self, life: float) -> Self:
        return type(self)(np.maximum(self.lives, life))

    def later_by(self, cycles: float) -> Self:
        return type(self)(self.lives + cycles)
