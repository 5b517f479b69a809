"""Bootstrap over cells. A cell's samples stay together, since they are not independent.

It takes the cells as independent, which twins are not, so the boards use `jackknife` instead.
"""

import numpy as np

from battbench.base.deprecation import warn_deprecated

DRAWS = 2000
LEVEL = 0.95


def resampled_errors(
    cells: np.ndarray, truth: np.ndarray, prediction: np.ndarray
) -> dict[str, np.ndarray]:
    """RMSE, MAE and MAPE in each of `DRAWS` resamples of the cells.

    The resamples depend on the set of cells alone, so two models' results are paired.
    """
    names, cell_of = np.unique(cells, return_inverse=True)
    # RandomState's stream is frozen, so that committed tables rebuild with any numpy.
    drawn = np.random.RandomState(0).randint(len(names), size=(DRAWS, len(names)))

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell_of, values)[drawn].sum(axis=1) / np.bincount(cell_of)[drawn].sum(
            axis=1
        )

    error = np.abs(prediction - truth)
    return {"rmse": np.sqrt(mean(error**2)), "mae": mean(error), "mape": 100 * mean(error / truth)}


def percentile_interval(draws: np.ndarray) -> tuple[float, float]:
    low, high = np.quantile(draws, [(1 - LEVEL) / 2, (1 + LEVEL) / 2])
    return float(low), float(high)


def cannot_be_told_apart(draws: np.ndarray, other_draws: np.ndarray) -> bool:
    """Whether the interval of the paired differences holds 0."""
    warn_deprecated("cannot_be_told_apart", "jackknife.Estimate.is_clearly_below")
    low, high = percentile_interval(draws - other_draws)
    return low <= 0 <= high
