"""Principal component regression, a baseline of BatteryML (Zhang et al. 2024)."""

from dataclasses import dataclass

import numpy as np

from battbench.errors import check_count
from battbench.models.estimator import LinearEstimator, State

_ROUNDING = 1e-6
"""A component this much weaker than the first is the rounding of 32-bit inputs."""


@dataclass(frozen=True)
class PrincipalComponentRegression(LinearEstimator):
    """Least squares on the first `components`, or on as many as the samples have."""

    components: int = 12

    def __post_init__(self) -> None:
        check_count("model.components", self.components)

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
        left, singular, right = np.linalg.svd(x - x_mean, full_matrices=False)
        kept = np.flatnonzero(singular > _ROUNDING * singular.max(initial=0))[: self.components]
        weight = right[kept].T @ (left[:, kept].T @ (y - y_mean) / singular[kept, None])
        return {"weight": weight, "bias": y_mean - x_mean @ weight}
