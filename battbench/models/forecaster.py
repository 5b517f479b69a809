"""What every model is that reads a record of any length, and may be given reference cells."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.models.distribution import LifeDistribution
from battbench.models.estimator import State


class Forecaster(ABC):
    """A model that learns from whole cells, and gives the distribution of a cell's life.

    Like an `Estimator`, it holds its settings and no fitted state. Runs, boards, `predict` and
    `backtest` all ask it through `forecast`.

    Attributes:
        uses_seed: its fit draws random numbers, so each seed gets a fit of its own.
        any_end_of_life: it answers for whatever end of life a view names. It then has a fade curve.
    """

    uses_seed: ClassVar[bool] = False
    any_end_of_life: ClassVar[bool] = False

    def fit(self, cells: Sequence[Cell], seed: int) -> State:
        """Learn from training cells, ended or censored. Return plain arrays."""
        return {}

    def calibrate(self, held_out: Sequence[tuple[State, Sequence[Cell]]]) -> State:
        """Arrays to add to the state, from fits that each left some cells out, with those cells.

        The extra fits are made only for a model that overrides this.
        """
        return {}

    @abstractmethod
    def forecast(self, state: State, view: Record, references: Sequence[Cell]) -> LifeDistribution:
        """The life of a cell that is alive at the end of `view`, to `view.end_of_life_ah`.

        `references` are up to 32 other cells that have faded further, ended or not, the nearest
        in fade rate first.
        """

    def passing(
        self, state: State, view: Record, references: Sequence[Cell], capacities_ah: np.ndarray
    ) -> list[LifeDistribution]:
        """When the cell will fall under each capacity: the points of its fade curve."""
        views = (
            replace(view, end_of_life=capacity_ah / view.first_ah, end_of_life_of="first")
            for capacity_ah in capacities_ah
        )
        return [self.forecast(state, one, references) for one in views]

    def validity(self, state: State, view: Record, life: LifeDistribution) -> list[Note]:
        """Notes on a cell, or a forecast, outside what the model knows."""
        return []
