"""Statistics of values of which some are only lower bounds, as the lives of running cells are."""

import numpy as np


def censored_quantiles(
    values: np.ndarray, exact: np.ndarray, shares: np.ndarray, weight: np.ndarray | None = None
) -> np.ndarray:
    """By Kaplan and Meier. A quantile that the exact values never reach is the largest value."""
    weight = np.ones(len(values)) if weight is None else weight
    order = np.lexsort((~exact, values))
    at_risk = np.cumsum(weight[order][::-1])[::-1]
    ended = 1 - np.cumprod(1 - exact[order] * weight[order] / at_risk)
    return values[order][np.minimum(np.searchsorted(ended, shares - 1e-12), len(values) - 1)]
