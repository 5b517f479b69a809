"""Models as an outsider might write them, each but the sound ones with one fault."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from battbench import (
    Estimator,
    Forecaster,
    Input,
    LifeDistribution,
    LinearEstimator,
    Target,
    life_of,
    safe_exp,
)


class Sound(LinearEstimator):
    def fit(self, x, y, cells, seed):
        return {"weight": np.linalg.lstsq(x, y)[0], "bias": y.mean(axis=0)}


class Seeded(Sound):
    def fit(self, x, y, cells, seed):
        return super().fit(x, y + np.random.default_rng(seed).normal(0, 0.1, y.shape), cells, seed)


class Unseeded(Sound):
    def fit(self, x, y, cells, seed):
        return super().fit(x, y + np.random.default_rng().normal(0, 0.1, y.shape), cells, seed)


class RandomAnswers(Sound):
    def predict(self, state, x):
        return super().predict(state, x) + np.random.default_rng().normal(0, 0.1)


class Flat(Sound):
    def predict(self, state, x):
        return super().predict(state, x).ravel()


class NotANumber(Sound):
    def predict(self, state, x):
        return np.where(x[:, :1] > 0, super().predict(state, x), np.nan)


class OnlyNan(Sound):
    def predict(self, state, x):
        return np.nan * super().predict(state, x)


class Infinite(Sound):
    def predict(self, state, x):
        return np.where(x[:, :1] > 0, super().predict(state, x), np.inf)


class Crashes(Sound):
    def fit(self, x, y, cells, seed):
        return {"weight": x[:, 99]}


class KeepsAnAttribute(Estimator):
    def fit(self, x, y, cells, seed):
        self.weight = np.linalg.lstsq(x, y)[0]
        return {}

    def predict(self, state, x):
        return x @ self.weight


class ForgetsQuietly(KeepsAnAttribute):
    weight = np.zeros((1, 1))


class KeepsItInTheClass(Estimator):
    weights: ClassVar[dict] = {}

    def fit(self, x, y, cells, seed):
        key = float(np.abs(x).sum() + np.abs(y).sum())
        self.weights[key] = np.linalg.lstsq(x, y)[0]
        return {"key": np.array(key)}

    def predict(self, state, x):
        return x @ self.weights.get(float(state["key"]), np.zeros((1, 1)))


class ReturnsAnObject(Estimator):
    def fit(self, x, y, cells, seed):
        return {"line": np.polynomial.Polynomial.fit(x[:, 0], y[:, 0], 1)}

    def predict(self, state, x):
        return state["line"](x)


@dataclass(frozen=True)
class PastTheView(Input):
    """A slice of an array still points at the whole of it."""

    def __call__(self, view):
        whole = view.discharge_ah.base
        return np.array([len(view.discharge_ah if whole is None else whole)])


@dataclass(frozen=True)
class Remembers(Target):
    """Remembers the life of every cell that it has labelled, in any fold."""

    lives: ClassVar[dict] = {}

    def encode(self, cell, anchors):
        self.lives[float(anchors["first_ah"][0])] = cell.cycle_life or 50
        return np.log(life_of(cell, anchors))[:, None]

    def decode(self, encoded, anchors):
        known = [self.lives.get(float(first_ah), 50) for first_ah in anchors["first_ah"]]
        return {"cycle_life": (safe_exp(encoded[:, 0]) + known) / 2}

    def truth(self, cell, anchors):
        return {"cycle_life": life_of(cell, anchors)}


@dataclass(frozen=True)
class HalfAgain(Forecaster):
    def fit(self, cells, seed):
        return {"deviation": np.std(np.log([cell.last_cycle for cell in cells]))}

    def forecast(self, state, view, references):
        return LifeDistribution.log_normal(1.5 * view.cycle[-1], state["deviation"])


class ForecastsFromItself(HalfAgain):
    factor = 1.5

    def fit(self, cells, seed):
        vars(self)["factor"] = 2
        return {}

    def forecast(self, state, view, references):
        return LifeDistribution.log_normal(self.factor * view.cycle[-1], 0.2)


class ForecastsANumber(HalfAgain):
    def forecast(self, state, view, references):
        return 500.0
