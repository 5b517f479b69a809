"""The variance model of Severson et al., Nature Energy 4, 383-391 (2019)."""

from dataclasses import dataclass

import numpy as np

from battbench.models.estimator import LinearEstimator, State


@dataclass(frozen=True)
class LeastSquares(LinearEstimator):
    """Ordinary least squares, by default of log life on log var(Q100(V) - Q10(V))."""

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
        # Inputs are single precision, so smaller singular values are rounding, not signal.
        weight = np.linalg.lstsq(x - x_mean, y - y_mean, rcond=1e-6)[0]
        return {"weight": weight, "bias": y_mean - x_mean @ weight}
