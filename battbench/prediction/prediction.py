"""What a fitted model says of one view of a cell, before anything else is taken into account."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.base.notes import Note
from battbench.models.distribution import LifeDistribution

FadeCurve = Callable[[float, np.ndarray], np.ndarray]
"""For the quantile at a share, the capacity at shares of the way from now to the end of life."""


@dataclass(frozen=True)
class Prediction:
    """
    Attributes:
        curve: None if the model predicts no fade curve.
        references: the names of the reference cells that were used.
        differences: the ways in which the cell is unlike the training cells.
        members: of a forecaster, the median life by each seed.
    """

    life: LifeDistribution
    curve: FadeCurve | None = None
    references: tuple[str, ...] = ()
    notes: tuple[Note, ...] = ()
    differences: tuple[str, ...] = ()
    members: tuple[float, ...] = ()

    @classmethod
    def of_folds(cls, folds: Sequence[Self]) -> Self:
        """Their mean. A cell is like the training cells if it is like those of any one fold."""
        curves = [fold.curve for fold in folds if fold.curve]

        def curve(share: float, progress: np.ndarray) -> np.ndarray:
            return np.mean([own(share, progress) for own in curves], axis=0)

        return replace(
            min(folds, key=lambda fold: len(fold.differences)),
            life=LifeDistribution.averaged([fold.life for fold in folds]),
            curve=curve if curves else None,
        )
