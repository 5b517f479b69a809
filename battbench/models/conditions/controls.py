"""What a model of life by conditions has to beat."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, stats

from battbench.models.conditions.base import ConditionModel
from battbench.models.conditions.design import Conditions, Design, Tested
from battbench.models.conditions.stresses import Stresses
from battbench.models.distribution import SHARES, LifeDistribution

_RIDGE = 1e-3
"""On stresses that run from 0 to 1. It only settles slopes that the conditions leave open."""
_POINTS_PER_CURVE = 12


def _known_lives(design: Design) -> tuple[list[Conditions], np.ndarray]:
    """The conditions whose median life is known, and its logarithm.

    With fewer than three, every condition counts, with its fade carried on in a straight line.
    """
    if len(ended := [one for one in design.tested if not np.isnan(one.life)]) >= 3:
        return [one.at for one in ended], np.log([one.life for one in ended])
    ages, healths = np.array([one.last_health for one in design.tested]).T
    return design.conditions, np.log(ages * (1 - design.limit) / np.maximum(1 - healths, 1e-3))


def _student(centres: np.ndarray, deviations: np.ndarray, freedom: int) -> list[LifeDistribution]:
    scores = stats.t.ppf(SHARES, max(freedom, 1))
    logs = centres[:, None] + np.reshape(deviations, (-1, 1)) * scores
    return [LifeDistribution(np.exp(own.clip(0, 30))) for own in logs]


class MedianLife(ConditionModel):
    """The median of the known lives, whatever the condition."""

    def fit(self, design: Design) -> None:
        self._logs = _known_lives(design)[1]

    def life(self, at: Sequence[Conditions]) -> list[LifeDistribution]:
        centres = np.full(len(at), np.median(self._logs))
        return _student(centres, self._logs.std(ddof=1), len(self._logs) - 1)


class NearestCondition(ConditionModel):
    """The life of the nearest condition that has one; of several as near, their geometric mean."""

    def fit(self, design: Design) -> None:
        self._stresses = Stresses(design)
        known, self._logs = _known_lives(design)
        self._points = self._stresses.scaled(known)
        self._deviations = np.maximum(self._points.std(axis=0), 0.1)
        others = self._nearest(self._points, np.diag(np.full(len(known), np.inf)))
        self._deviation = np.sqrt(np.mean((others - self._logs) ** 2))

    def life(self, at: Sequence[Conditions]) -> list[LifeDistribution]:
        return _student(self._nearest(self._stresses.scaled(at)), self._deviation, len(self._logs))

    def _nearest(self, points: np.ndarray, penalty: np.ndarray | float = 0.0) -> np.ndarray:
        gaps = (points[:, None] - self._points) / self._deviations
        distance = np.linalg.norm(gaps, axis=-1) + penalty
        is_nearest = distance <= distance.min(axis=1, keepdims=True) + 1e-9
        return is_nearest @ self._logs / is_nearest.sum(axis=1)


class ArrheniusLaw(ConditionModel):
    """Least squares of the known log lives on 1/T, the log rates and the other factors."""

    def fit(self, design: Design) -> None:
        self._stresses = Stresses(design)
        self._regress(*_known_lives(design))

    def life(self, at: Sequence[Conditions]) -> list[LifeDistribution]:
        terms = self._terms(at)
        leverage = np.sum(terms @ self._inverse * terms, axis=1)
        return _student(terms @ self._slopes, self._scatter * np.sqrt(1 + leverage), self._freedom)

    def _terms(self, at: Sequence[Conditions]) -> np.ndarray:
        return np.c_[np.ones(len(at)), self._stresses.scaled(at)]

    def _regress(self, at: Sequence[Conditions], logs: np.ndarray) -> None:
        terms = self._terms(at)
        ridge = np.diag([0, *[_RIDGE] * (terms.shape[1] - 1)])
        self._inverse = np.linalg.inv(terms.T @ terms + ridge)
        self._slopes = self._inverse @ terms.T @ logs
        self._freedom = len(logs) - int(np.linalg.matrix_rank(terms))
        squares = np.sum((logs - terms @ self._slopes) ** 2)
        self._scatter = np.sqrt(squares / self._freedom) if self._freedom else logs.std(ddof=1)


class FadeLaw(ArrheniusLaw):
    """A semi-empirical law, fitted to the health of every condition, ended or not.

    The loss is k * age^z. Each curve gives its own k, and all give one z. Then log k is fitted to
    the stresses of `ArrheniusLaw`.
    """

    def fit(self, design: Design) -> None:
        self._stresses = Stresses(design)
        ages, depths = np.swapaxes([_curve(one, design.limit) for one in design.tested], 0, 1)
        shares = ages / ages[:, -1:]

        def last_depths(exponent: float) -> np.ndarray:
            powers = shares**exponent
            return np.sum(powers * depths, axis=1) / np.sum(powers**2, axis=1)

        def misfit(exponent: float) -> float:
            return np.sum((last_depths(exponent)[:, None] * shares**exponent - depths) ** 2)

        self._exponent = optimize.minimize_scalar(misfit, bounds=(0.2, 4), method="bounded").x
        left = -np.log(np.maximum(last_depths(self._exponent), 0.01)) / self._exponent
        self._regress(design.conditions, np.log(ages[:, -1]) + left)

    def health(self, at: Sequence[Conditions], ages: np.ndarray) -> np.ndarray:
        depths = (ages / np.exp(self._terms(at) @ self._slopes)[:, None]) ** self._exponent
        return np.maximum(1 - (1 - self.design.limit) * depths, 0)


def _curve(tested: Tested, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Even ages up to its last measurement or its end of life, and the median depth at each."""
    ages = tested.last_health[0] * np.arange(1, _POINTS_PER_CURVE + 1) / _POINTS_PER_CURVE
    health = np.median([np.interp(ages, one.age, one.health) for one in tested.replicates], axis=0)
    return ages, (1 - health) / (1 - limit)
