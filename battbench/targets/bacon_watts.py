"""Finds where a curve bends. Each fit is linear but for a parameter or two, which are searched."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np


def least_squares(columns: list[np.ndarray], y: np.ndarray) -> tuple[np.ndarray, float]:
    """The coefficients of the best combination of columns, and its squared error."""
    design = np.column_stack(columns)
    coefficients = np.linalg.lstsq(design, y)[0]
    return coefficients, float(np.sum((design @ coefficients - y) ** 2))


def search(
    error: Callable[[Sequence[float]], float], grid: np.ndarray, count: int = 1
) -> np.ndarray:
    """The `count` rising values that minimise `error`: the best on a grid, then refined."""
    from scipy.optimize import minimize

    start = min(itertools.combinations(grid, count), key=error)
    scale = max(error(start), 1e-30)
    options = {"xatol": 1e-4 * np.ptp(grid), "fatol": 1e-6}
    bounds = [(grid[0], grid[-1])] * count
    best = minimize(
        lambda p: error(p) / scale, start, method="Nelder-Mead", bounds=bounds, options=options
    )
    return np.sort(best.x)


def line_plus_exponential(x: np.ndarray, y: np.ndarray, rising: bool) -> np.ndarray:
    """`y` smoothed as in Strange et al.: an isotonic fit, then a line plus an exponential."""
    from scipy.optimize import isotonic_regression

    monotone = isotonic_regression(y, increasing=rising).x
    unit = (x - x[0]) / np.ptp(x)

    def basis(rate: Sequence[float]) -> list[np.ndarray]:
        return [np.ones(len(x)), unit, np.exp(rate[0] * (unit - 1))]

    rate = search(lambda rate: least_squares(basis(rate), monotone)[1], np.geomspace(0.5, 60, 20))
    return np.column_stack(basis(rate.tolist())) @ least_squares(basis(rate.tolist()), monotone)[0]


def bacon_watts(x: np.ndarray, y: np.ndarray, bends: int = 1) -> np.ndarray:
    """Where `bends` + 1 joined straight lines meet: Bacon-Watts with an abrupt transition."""
    unit = (x - x[0]) / np.ptp(x)

    def error(at: Sequence[float]) -> float:
        return least_squares([np.ones(len(x)), unit, *(np.abs(unit - bend) for bend in at)], y)[1]

    return x[0] + np.ptp(x) * search(error, np.linspace(0.02, 0.98, 17), bends)
