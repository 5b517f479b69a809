"""The control that sees nothing."""

from dataclasses import dataclass

import numpy as np

from battbench.models.estimator import Estimator, State, mean_by_cell


@dataclass(frozen=True)
class Mean(Estimator):
    """The mean over training cells. With a log target, that is the geometric mean of the lives."""

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        return {"mean": mean_by_cell(y, cells).mean(axis=0)}

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        return np.tile(state["mean"], (len(x), 1))
