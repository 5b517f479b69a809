"""The model that `whatif` ships: a Gaussian process of the log life, learnt from every cell.

`FadeShape` carries the running cells on to their ends. The conditions' log lives then have a trend
that starts from what is known of each stress, smooth departures from it, and a scatter of their
own. Few conditions cannot settle the sizes of these, so answers are averaged over draws of them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.special import expit

from battbench.models.conditions.base import ConditionModel
from battbench.models.conditions.design import Conditions, Design
from battbench.models.conditions.fade_shape import FadeShape, same_condition
from battbench.models.conditions.stresses import Stresses
from battbench.models.distribution import SHARES, LifeDistribution

# Each prior is log-normal: a median, and the deviation of its logarithm. Sizes are in log life, and
# lengths in shares of the tested range.
_JOINT_SIZE, _JOINT_LENGTH = (0.4, 0.8), (0.8, 0.8)
_SINGLE_SIZE, _SINGLE_LENGTH = (0.1, 1.0), 0.4
_OWN_SIZE = (0.1, 0.9)
_LEVEL_SD, _SD_PER_RANGE_OUTSIDE = 2.0, 0.2
_SKEW_LIMIT, _SKEW_MEAN, _SKEW_SD, _SKEW_REACH = 0.8, 0.55, 0.35, 1.3
_LOGISTIC_SCALE = 0.62
"""Errors have heavier tails than a normal's. This logistic's 90% interval is a tenth wider."""
_CHAINS, _STEPS = 48, 20
_FURTHEST_LOG_LIFE = 20
_FADED_ENOUGH = 0.25
_POOLED_FREEDOM = 4
_SPREAD_UNSEEN, _LEAST_SPREAD = 0.08, 0.03
"""Of the log life between cells: without replicates, and where a few happen to agree."""


class _Place(NamedTuple):
    """Conditions as the kernel reads them.

    Attributes:
        points: (n, stresses) from 0 to 1 over the tested range.
        trend: (n,) the log life by the priors alone, about that of the tested conditions.
        terms: (n, terms) each with a standard normal weight in the log life.
    """

    points: np.ndarray
    trend: np.ndarray
    terms: np.ndarray


class _Pairs(NamedTuple):
    """What no draw changes of the kernel between two sets of conditions."""

    fixed: np.ndarray
    squares: np.ndarray
    simple: np.ndarray


class ConditionProcess(ConditionModel):
    """
    Args:
        seed: of the draws.
        running: False leaves out the conditions whose median cell has not ended, to show what
            they add.
    """

    def __init__(self, seed: int = 0, running: bool = True) -> None:
        self.seed, self.running = seed, running

    def fit(self, design: Design) -> None:
        self._stresses = Stresses(design)
        self._tested = self._place(design.conditions)
        self._shape = FadeShape(design, self._tested.points)
        log_lives, shared_noise = self._shape.completed()
        self._spread = _pooled_spread(design, log_lives)
        centres, variances = np.array([_centre(own, self._spread) for own in log_lives]).T
        if not self.running:
            variances += [1e4 * np.isnan(tested.life) for tested in design.tested]
        noise = shared_noise + np.diag(variances)
        self._level, self._width = centres.mean(), _SKEW_REACH * max(centres.std(), 0.3)
        pairs = _pairs(self._tested, self._tested)

        def evidence(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            warped, stretch = self._warp(draws[:, -1:], centres)
            kernels = _kernels(draws, pairs) + noise * stretch[:, :, None] * stretch[:, None]
            return warped - self._tested.trend, kernels, stretch

        size = 3 + 2 * len(self._stresses.each)
        self._draws = _sample(lambda draws: _log_likelihoods(*evidence(draws)), size, self.seed)
        residuals, kernels, _ = evidence(self._draws)
        self._inverses = np.linalg.inv(kernels)
        self._weights = np.einsum("dij,dj->di", self._inverses, residuals)

    def life(self, at: Sequence[Conditions]) -> list[LifeDistribution]:
        place = self._place(at)
        mean, cross = self._mean(place)
        variance = _variances(self._draws, place) - np.sum((cross @ self._inverses) * cross, -1)
        scale = _LOGISTIC_SCALE * np.sqrt(np.maximum(variance, 1e-6))
        lowest = self._unwarp(mean - 6 * scale).min(axis=0)
        highest = self._unwarp(mean + 9 * scale).max(axis=0)
        middle = np.median(self._unwarp(mean), axis=0)
        finest_in_middle = np.linspace(0, 1, 80) ** 2
        lives = []
        for row, own in enumerate(at):
            reach = np.r_[
                (lowest - middle)[row] * finest_in_middle[:0:-1],
                (highest - middle)[row] * finest_in_middle,
            ]
            logs = middle[row] + reach
            warped = self._warp(self._draws[:, -1:], logs)[0]
            below = expit((warped - mean[:, [row]]) / scale[:, [row]]).mean(axis=0)
            # A median cell that is still running cannot have ended.
            least = max(self.design.least_life(own), 1e-9)
            past = min(np.interp(np.log(least), logs, below, left=0), 0.98)
            quantiles = np.exp(np.interp(past + (1 - past) * SHARES, below, logs))
            lives.append(LifeDistribution(quantiles).at_least(max(least, 1)))
        return lives

    def health(self, at: Sequence[Conditions], ages: np.ndarray) -> np.ndarray:
        lives = np.array([life.median for life in self.life(at)])
        depths = self._shape.depths(self._stresses.scaled(at), ages / lives[:, None])
        return np.maximum(1 - (1 - self.design.limit) * depths, 0)

    def spread(self) -> float:
        return self._spread

    def covariance(self, at: Sequence[Conditions]) -> np.ndarray:
        place = self._place(at)
        mean, cross = self._mean(place)
        warped = _kernels(self._draws, _pairs(place, place))
        warped -= cross @ self._inverses @ cross.swapaxes(1, 2)
        logs = self._unwarp(mean)
        stretch = self._warp(self._draws[:, -1:], logs)[1]
        return (warped / stretch[:, :, None] / stretch[:, None]).mean(axis=0) + np.cov(logs.T)

    def _place(self, at: Sequence[Conditions]) -> _Place:
        points = self._stresses.scaled(at)
        trend, terms = self._stresses.trend(at)
        outside = _SD_PER_RANGE_OUTSIDE * np.abs(points - points.clip(0, 1))
        return _Place(points, trend, np.column_stack([np.full(len(at), _LEVEL_SD), terms, outside]))

    def _mean(self, place: _Place) -> tuple[np.ndarray, np.ndarray]:
        """(draws, n) of the warped log life, and its covariance with the tested conditions'."""
        cross = _kernels(self._draws, _pairs(place, self._tested))
        return place.trend + np.einsum("dij,dj->di", cross, self._weights), cross

    def _warp(self, draw: np.ndarray, log_life: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scale on which the process is Gaussian, and its slope along the log life.

        In cycling, several mechanisms add their fade rates. So near the mild end, taking one stress
        away multiplies the life by more. That is not carried on to lives beyond those tested.
        """
        skew = _SKEW_LIMIT * np.tanh(_SKEW_MEAN + _SKEW_SD * draw) * (not self.design.is_storage)
        score = (log_life - self._level) / self._width
        bell = np.exp((1 - score**2) / 2)
        return self._width * (score + skew * (bell - np.exp(0.5))), 1 - skew * score * bell

    def _unwarp(self, warped: np.ndarray) -> np.ndarray:
        logs = self._level + _FURTHEST_LOG_LIFE * np.linspace(-1, 1, 201) ** 3
        tables = self._warp(self._draws[:, -1:], logs)[0]
        return np.array([np.interp(*pair, logs) for pair in zip(warped, tables, strict=True)])


def _pairs(first: _Place, second: _Place) -> _Pairs:
    squares = (first.points.T[:, :, None] - second.points.T[:, None]) ** 2
    own = same_condition(np.sqrt(squares.sum(axis=0)))
    simple = np.concatenate([own[None], _matern(squares / _SINGLE_LENGTH**2)])
    return _Pairs(first.terms @ second.terms.T, squares, simple)


def _settings(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From standard normal draws: the joint variance and lengths, and the simple variances."""
    joint, own, (single, lengths) = draws[:, 0], draws[:, 1], np.split(draws[:, 2:-1], 2, axis=1)

    def drawn(prior: tuple[float, float], draw: np.ndarray) -> np.ndarray:
        return prior[0] * np.exp(prior[1] * draw)

    simple = np.c_[drawn(_OWN_SIZE, own), drawn(_SINGLE_SIZE, single)]
    return drawn(_JOINT_SIZE, joint) ** 2, drawn(_JOINT_LENGTH, lengths), simple**2


def _kernels(draws: np.ndarray, pairs: _Pairs) -> np.ndarray:
    joint, lengths, simple = _settings(draws)
    smooth = joint[:, None, None] * _matern(np.tensordot(lengths**-2, pairs.squares, 1))
    return pairs.fixed + smooth + np.tensordot(simple, pairs.simple, 1)


def _variances(draws: np.ndarray, place: _Place) -> np.ndarray:
    joint, _, simple = _settings(draws)
    return (joint + simple.sum(axis=1))[:, None] + np.sum(place.terms**2, axis=1)


def _matern(squares: np.ndarray) -> np.ndarray:
    """Of smoothness 5/2."""
    distance = np.sqrt(5 * squares)
    return (1 + distance + 5 / 3 * squares) * np.exp(-distance)


def _log_likelihoods(residuals: np.ndarray, kernels: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    found = np.log(stretch).sum(axis=1)
    for row, (residual, kernel) in enumerate(zip(residuals, kernels, strict=True)):
        lower, failed = dpotrf(kernel.T, lower=True, clean=False, overwrite_a=True)
        if failed:
            found[row] = -1e12
            continue
        white = dtrtrs(lower, residual, lower=True)[0]
        found[row] -= white @ white / 2 + np.log(lower.diagonal()).sum()
    return found


def _sample(log_likelihood: Callable[[np.ndarray], np.ndarray], size: int, seed: int) -> np.ndarray:
    """Posterior draws under a standard normal prior: short Crank-Nicolson chains, side by side."""
    random = np.random.default_rng(seed)
    draws = random.standard_normal((4, _CHAINS, size))
    likelihood = np.concatenate([log_likelihood(batch) for batch in draws])
    likeliest = np.argsort(-likelihood - random.gumbel(size=len(likelihood)))[:_CHAINS]
    draws, likelihood = draws.reshape(-1, size)[likeliest], likelihood[likeliest]
    for _ in range(_STEPS):
        step = random.choice([0.0, 0.3, 0.8], draws.shape, p=[0.4, 0.3, 0.3])
        moved = np.sqrt(1 - step**2) * draws + step * random.standard_normal(draws.shape)
        found = log_likelihood(moved)
        taken = np.log(random.random(_CHAINS)) < found - likelihood
        draws[taken], likelihood[taken] = moved[taken], found[taken]
    return draws


def _pooled_spread(design: Design, log_lives: Sequence[np.ndarray]) -> float:
    """From the cells that have faded enough for their differences to be more than noise, if any."""
    faded = [
        logs[[one.depth >= _FADED_ENOUGH for one in tested.replicates]]
        for tested, logs in zip(design.tested, log_lives, strict=True)
    ]
    for groups in (faded, log_lives):
        if replicated := [logs for logs in groups if len(logs) > 1]:
            squares = sum(len(logs) * logs.var() for logs in replicated)
            return float(np.sqrt(squares / sum(len(logs) - 1 for logs in replicated)))
    return np.nan


def _centre(log_lives: np.ndarray, spread: float) -> tuple[float, float]:
    """A mean that an early failure hardly moves, and its variance."""
    spread = _SPREAD_UNSEEN if np.isnan(spread) else max(spread, _LEAST_SPREAD)
    count, median = len(log_lives), np.median(log_lives)
    squares = count * log_lives.var() + _POOLED_FREEDOM * spread**2
    centre = median + np.clip(log_lives - median, -spread, spread).mean()
    return centre, squares / (count - 1 + _POOLED_FREEDOM) / count
