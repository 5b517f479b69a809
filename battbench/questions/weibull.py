"""The Weibull distribution of a group's lives, some of which may be censored.

SciPy fits one sample and gives no bounds. A report needs thousands of samples at once, and bounds
that hold for three cells.
"""

from dataclasses import dataclass

import numpy as np

MIN_ENDED = 2
"""With fewer measured lives, nothing bounds the spread."""
_SHAPES = 0.05, 100.0
"""Lives that agree exactly still get a spread, of about 1%."""
_BISECTIONS, _GRID_POINTS, _GRID_DEVIATIONS = 12, 40, 4.5


@dataclass(frozen=True)
class Weibull:
    """As many distributions as `shape` and `scale` have values."""

    shape: np.ndarray
    scale: np.ndarray

    def life(self, share_ended: float) -> np.ndarray:
        """The life by which that share has ended: B10 for 0.1."""
        with np.errstate(over="ignore", invalid="ignore"):
            return self.scale * (-np.log1p(-share_ended)) ** (1 / self.shape)

    def survival(self, age: float) -> np.ndarray:
        with np.errstate(over="ignore", divide="ignore"):
            return np.exp(-((age / self.scale) ** self.shape))


def most_likely(lives: np.ndarray, ended: np.ndarray) -> Weibull:
    """The maximum likelihood fit to each row of (samples, cells) `lives`."""
    longest = lives.max(axis=1)
    logs = np.log(lives / longest[:, None])
    mean_ended = logs[:, ended].mean(axis=1)
    low, high = (np.full(len(lives), np.log(shape)) for shape in _SHAPES)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        weights = np.exp(np.exp(middle)[:, None] * logs)
        slope = np.exp(-middle) + mean_ended - (weights * logs).sum(axis=1) / weights.sum(axis=1)
        low, high = np.where(slope > 0, middle, low), np.where(slope > 0, high, middle)
    shape = np.exp((low + high) / 2)
    return Weibull(shape, _scale(logs, longest, shape, ended.sum()))


def plausible(
    lives: np.ndarray, ended: np.ndarray, fit: Weibull, draws: int, random: np.random.Generator
) -> Weibull:
    """Distributions that the lives leave possible, one for each row, or `draws` for a single row.

    Their quantiles are Lawless's conditional bounds, which are exact for any number of cells.
    """
    count, longest = int(ended.sum()), lives.max(axis=1)
    logs = np.log(lives / longest[:, None])
    # The log of the shape is known to about 1 / sqrt(count), with a long tail below for few cells.
    reach = _GRID_DEVIATIONS / np.sqrt(count)
    edges = np.linspace(-reach - _GRID_DEVIATIONS / (count - 1), 0.8 * reach, _GRID_POINTS + 1)
    shapes = fit.shape[:, None] * np.exp((edges[:-1] + edges[1:]) / 2)
    totals = np.column_stack([np.exp(shape[:, None] * logs).sum(axis=1) for shape in shapes.T])
    of_ended = shapes * logs[:, ended].sum(axis=1, keepdims=True)
    log_density = (count - 1) * np.log(shapes) + of_ended - count * np.log(totals)
    cumulative = np.exp(log_density - log_density.max(axis=1, keepdims=True)).cumsum(axis=1)
    step = (cumulative < random.random((draws, 1)) * cumulative[:, -1:]).sum(axis=1)
    shape = np.maximum(fit.shape * np.exp(random.uniform(edges[step], edges[step + 1])), _SHAPES[0])
    return Weibull(shape, _scale(logs, longest, shape, random.gamma(count, size=draws)))


def _scale(
    logs: np.ndarray, longest: np.ndarray, shape: np.ndarray, count: float | np.ndarray
) -> np.ndarray:
    with np.errstate(over="ignore"):
        return longest * (np.exp(shape[:, None] * logs).sum(axis=1) / count) ** (1 / shape)


def plotting_positions(lives: np.ndarray, ended: np.ndarray) -> np.ndarray:
    """The share that has ended by each measured life, and NaN for the others.

    These are Benard's median ranks, with Johnson's adjustment for cells that are still running.
    """
    count, rank = len(lives), 0.0
    shares = np.full(count, np.nan)
    for before, place in enumerate(np.lexsort((~ended, lives))):
        if ended[place]:
            rank += (count + 1 - rank) / (count + 1 - before)
            shares[place] = (rank - 0.3) / (count + 0.4)
    return shares
