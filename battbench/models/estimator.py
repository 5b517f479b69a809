"""What every model without gradients is."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

State = dict[str, np.ndarray]
"""All that a model has learnt. Plain arrays, so that it is saved without pickle."""


class Estimator(ABC):
    """A model that is fitted in one call. It holds its settings, and no fitted state.

    `x` is (samples, features) and `y` is (samples, outputs), both standardised and without NaN.
    """

    uses_seed: ClassVar[bool] = False

    @abstractmethod
    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        """Learn from samples. `cells` numbers each sample's cell, for cross-validation."""

    @abstractmethod
    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        """(samples, outputs)."""

    def count_parameters(self, state: State) -> int:
        return sum(array.size for array in state.values())


class LinearEstimator(Estimator):
    """An estimator whose state is `weight` (features, outputs) and `bias` (outputs,)."""

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        return x @ state["weight"] + state["bias"]


def mean_by_cell(values: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """One row per cell, so that a cell with more samples does not count for more."""
    return np.array([values[cells == cell].mean(axis=0) for cell in np.unique(cells)])


def folds_by_cell(cells: np.ndarray, count: int = 5) -> list[tuple[np.ndarray, np.ndarray]]:
    """Training and validation rows for choosing a setting, with no cell on both sides."""
    place = np.unique(cells, return_inverse=True)[1]
    count = min(count, place.max() + 1)
    held = (place % count == fold for fold in range(count))
    return [(np.flatnonzero(~rows), np.flatnonzero(rows)) for rows in held if not rows.all()]


def nest(prefix: str, arrays: State) -> State:
    return {f"{prefix}/{name}": value for name, value in arrays.items()}


def unnest(prefix: str, arrays: State) -> State:
    start = f"{prefix}/"
    return {
        key.removeprefix(start): value for key, value in arrays.items() if key.startswith(start)
    }
