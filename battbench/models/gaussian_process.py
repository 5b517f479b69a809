"""Gaussian process regression: a linear trend, a smooth departure from it, and noise."""

from dataclasses import dataclass

import numpy as np

from battbench.models.estimator import Estimator, State

_LOG_BOUNDS = [(-7.0, 3.0), (-7.0, 3.0), (-1.5, 3.0), (-7.0, 1.0)]
"""Of the linear variance, the smooth variance, its length scale, and the noise variance."""


def _terms(a: np.ndarray, b: np.ndarray, settings: np.ndarray) -> tuple[np.ndarray, ...]:
    """The linear and smooth terms of the covariance, and squared distances in length scales."""
    linear, smooth, length = settings[:3]
    product = a @ b.T / a.shape[1]
    distance = np.mean(a**2, axis=1)[:, None] + np.mean(b**2, axis=1) - 2 * product
    distance = np.maximum(distance, 0) / length**2
    return linear * (1 + product), smooth * np.exp(-distance / 2), distance


def _covariance(a: np.ndarray, b: np.ndarray, settings: np.ndarray) -> np.ndarray:
    linear, smooth, _ = _terms(a, b, settings)
    return linear + smooth


def negative_log_likelihood(
    logs: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[float, np.ndarray]:
    """Twice the negative log marginal likelihood, less a constant, and its gradient."""
    linear, smooth, distance = _terms(x, x, np.exp(logs))
    noise = np.exp(logs[3]) * np.eye(len(x))
    inverse = np.linalg.inv(linear + smooth + noise)
    dual = inverse @ y
    value = np.sum(y * dual) - y.shape[1] * np.linalg.slogdet(inverse)[1]
    slope = y.shape[1] * inverse - dual @ dual.T
    return value, np.array(
        [np.sum(slope * term) for term in (linear, smooth, smooth * distance, noise)]
    )


@dataclass(frozen=True)
class GaussianProcess(Estimator):
    """Its four settings maximise the marginal likelihood of the training samples.

    They are fitted on one sample of each cell, since a cell's samples are near copies that would
    make the noise look like nothing. Past `max_samples`, an evenly spread subset is used.
    """

    max_samples: int = 1000

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        from scipy.optimize import minimize

        rng = np.random.default_rng(0)
        single = [rng.choice(np.flatnonzero(cells == cell)) for cell in np.unique(cells)]

        start, data = [-1, -1, 0, -2], (x[single], y[single])
        best = minimize(
            negative_log_likelihood, start, data, jac=True, bounds=_LOG_BOUNDS, tol=1e-6
        )
        settings = np.exp(best.x)
        rows = np.linspace(0, len(x) - 1, min(len(x), self.max_samples)).astype(int)
        noise = settings[3] * len(rows) / len(single) * np.eye(len(rows))
        dual = np.linalg.solve(_covariance(x[rows], x[rows], settings) + noise, y[rows])
        return {"x": x[rows], "dual": dual, "settings": settings}

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        return _covariance(x, state["x"], state["settings"]) @ state["dual"]

    def count_parameters(self, state: State) -> int:
        return state["dual"].size + state["settings"].size
