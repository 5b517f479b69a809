"""How far a forecaster's errors reach, in units of its own scale, on cells that it never saw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from battbench.evaluation.conformal import LEVEL
from battbench.models.episodes import REFERENCE_COUNTS

COUNTS = (0, *REFERENCE_COUNTS)
_STAGES = np.array([0.0, 0.25, 0.5, 0.8])
"""Shares of the way to the end of life. Errors count towards the stages that they are near."""
_STAGE_WIDTH, _FAR_WEIGHT = 0.12, 0.01


class Errors(NamedTuple):
    """Errors of the log ratio over the scale. Those not `reached` are lower bounds.

    Attributes:
        z: (counts, n) with each of `COUNTS` references.
    """

    z: np.ndarray
    reached: np.ndarray
    faded: np.ndarray
    lab: np.ndarray


@dataclass(frozen=True)
class Spread:
    """`quantiles` is (counts, stages, 2): the errors under which 5% and 95% lie."""

    quantiles: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[Errors]) -> Self:
        z, reached, faded, lab = (np.concatenate(a, axis=-1) for a in zip(*parts, strict=True))
        # A lab's cells share their errors, so each lab counts once.
        _, place, sizes = np.unique(lab, return_inverse=True, return_counts=True)
        nearness = np.exp(-0.5 * ((faded - _STAGES[:, None]) / _STAGE_WIDTH) ** 2) + _FAR_WEIGHT
        shares = np.array([1 - LEVEL, 1 + LEVEL]) / 2
        weights = nearness / sizes[place]
        return cls(np.array([[_quantiles(row, reached, w, shares) for w in weights] for row in z]))

    def reach(self, references: int, faded: np.ndarray) -> np.ndarray:
        """(2, n): how many scales under and over the forecast the interval ends."""
        row = self.quantiles[np.searchsorted(COUNTS, references, side="right") - 1]
        under, over = (np.interp(faded, _STAGES, side) for side in row.T)
        return np.array([np.minimum(under, 0), np.maximum(over, 0)])


def _quantiles(
    z: np.ndarray, reached: np.ndarray, weight: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """By Kaplan and Meier, so that a censored cell counts as having outlived its bound."""
    order = np.argsort(z, kind="stable")
    at_risk = np.cumsum(weight[order][::-1])[::-1]
    ended = 1 - np.cumprod(1 - reached[order] * weight[order] / at_risk)
    return z[order][np.minimum(np.searchsorted(ended, shares), len(z) - 1)]
