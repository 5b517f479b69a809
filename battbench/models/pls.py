"""Partial least squares, as in Attia, Severson and Witmer (2021)."""

import warnings
from dataclasses import dataclass

import numpy as np

from battbench.errors import check_count
from battbench.models.estimator import LinearEstimator, State


@dataclass(frozen=True)
class PartialLeastSquares(LinearEstimator):
    """`components` of them, or as many as the samples can bear."""

    components: int = 9

    def __post_init__(self) -> None:
        check_count("model.components", self.components)

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        from sklearn.cross_decomposition import PLSRegression

        varied = np.ptp(x, axis=0) > 0
        weight = np.zeros((x.shape[1], y.shape[1]))
        if count := min(self.components, len(x) - 1, int(varied.sum())):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "y residual is constant|Maximum number of iter")
                weight[varied] = PLSRegression(count, scale=False).fit(x[:, varied], y).coef_.T
        return {"weight": weight, "bias": y.mean(axis=0) - x.mean(axis=0) @ weight}
