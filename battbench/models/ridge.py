"""Ridge regression, as in Attia, Severson and Witmer (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.models.estimator import LinearEstimator, State, folds_by_cell


def ridge_path(x: np.ndarray, y: np.ndarray, penalties: Sequence[float]) -> list[State]:
    """The fit for each penalty (per sample), all from one decomposition."""
    x_mean, y_mean = x.mean(axis=0), y.mean(axis=0)
    left, singular, right = np.linalg.svd(x - x_mean, full_matrices=False)
    projected = left.T @ (y - y_mean)
    weights = [
        right.T @ (projected * (singular / (singular**2 + len(x) * penalty))[:, None])
        for penalty in penalties
    ]
    return [{"weight": weight, "bias": y_mean - x_mean @ weight} for weight in weights]


@dataclass(frozen=True)
class Ridge(LinearEstimator):
    """With no `penalty` given, it is chosen by cross-validation over the training cells."""

    penalty: float | None = None

    def __post_init__(self) -> None:
        if self.penalty is not None and self.penalty <= 0:
            raise ValueError("penalty must be above 0")

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        penalties = np.geomspace(1e3, 1e-4, 29).tolist() if self.penalty is None else [self.penalty]
        errors = np.zeros(len(penalties))
        for train, held in folds_by_cell(cells) if len(penalties) > 1 else ():
            path = ridge_path(x[train], y[train], penalties)
            errors += [np.square(self.predict(state, x[held]) - y[held]).sum() for state in path]
        return ridge_path(x, y, [penalties[errors.argmin()]])[0]
