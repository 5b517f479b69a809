"""The control that sees the charging protocol and nothing of the cell."""

from dataclasses import dataclass

import numpy as np

from battbench.models.estimator import Estimator, State, mean_by_cell


@dataclass(frozen=True)
class ProtocolMedian(Estimator):
    """The median of the training cells with the same input, or of all if there are none."""

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        keys, key_of = np.unique(x, axis=0, return_inverse=True)
        twins = (key_of == index for index in range(len(keys)))
        return {
            "keys": keys,
            "medians": np.array([np.median(mean_by_cell(y[t], cells[t]), axis=0) for t in twins]),
            "overall": np.median(mean_by_cell(y, cells), axis=0),
        }

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        medians = dict(zip(map(bytes, state["keys"]), state["medians"], strict=True))
        return np.array([medians.get(bytes(row), state["overall"]) for row in x])

    def count_parameters(self, state: State) -> int:
        return state["medians"].size + state["overall"].size
