"""How far a forecaster's errors reach, in units of its own scale, on cells that it never saw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from battbench.base.survival import censored_quantiles
from battbench.models.distribution import LEVEL, SHARES
from battbench.models.episodes import REFERENCE_COUNTS

COUNTS = (0, *REFERENCE_COUNTS)
_STAGES = np.array([0.0, 0.25, 0.5, 0.8])
"""Shares of the way to the end of life. Errors count towards the stages that they are near."""
_STAGE_WIDTH, _FAR_WEIGHT = 0.12, 0.01
_ENDS = np.array([1 - LEVEL, 1 + LEVEL]) / 2
_LOGISTIC_SCORES = np.log(SHARES / (1 - SHARES)) / np.log(_ENDS[1] / _ENDS[0])
"""Each quantile of a logistic distribution, in units of the end of its 90% interval."""


class Errors(NamedTuple):
    """An error of the log ratio over the scale, or an array of them.

    Attributes:
        reached: False if the cell was censored, so that `z` is a lower bound.
        faded: the share of the way to its end that the cell had lost.
        ended: how many of its references had ended.
    """

    z: float
    reached: bool
    faded: float
    ended: int
    lab: str


@dataclass(frozen=True)
class Spread:
    """`quantiles` is (counts, stages, 2): the errors under which 5% and 95% lie."""

    quantiles: np.ndarray

    @classmethod
    def of(cls, errors: Sequence[Errors]) -> Self:
        z, reached, faded, ended, lab = map(np.array, zip(*errors, strict=True))
        # A lab's cells share their errors, so each lab counts once.
        _, place, sizes = np.unique(lab, return_inverse=True, return_counts=True)
        near_stage = np.exp(-0.5 * ((faded - _STAGES[:, None]) / _STAGE_WIDTH) ** 2) + _FAR_WEIGHT
        near_count = (_count_row(ended) == np.arange(len(COUNTS))[:, None]) + _FAR_WEIGHT
        weights = near_count[:, None] * near_stage / sizes[place]
        return cls(
            np.array([[censored_quantiles(z, reached, _ENDS, w) for w in row] for row in weights])
        )

    def scores(self, ended: np.ndarray, faded: np.ndarray) -> np.ndarray:
        """(rows, shares): how many scales from the forecast each of `SHARES` lies.

        Each side is logistic, and passes through its measured end of the 90% interval.
        """
        at_stage = np.array([np.interp(faded, _STAGES, one) for one in np.eye(len(_STAGES))])
        under, over = np.einsum("sn,nse->en", at_stage, self.quantiles[_count_row(ended)])[
            ..., None
        ]
        reach = np.where(SHARES < 0.5, np.maximum(-under, 0), np.maximum(over, 0))
        return reach * _LOGISTIC_SCORES


def _count_row(ended: np.ndarray) -> np.ndarray:
    return np.searchsorted(COUNTS, ended, side="right") - 1
