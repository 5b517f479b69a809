"""The distribution of a group's lives, fitted with and without forecasts, and its bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from battbench.questions import weibull
from battbench.questions.outcomes import OUTCOMES, GroupLives, even_normal
from battbench.questions.weibull import MIN_ENDED, Weibull

_LEAST_DEVIATION = 0.01
_MIN_COUNTED = 20
"""With this many cells, their mere count can contradict a fit."""
_BOUNDLESS = 50
"""A bound on a life at over this many times its value is no bound."""
_UNKNOWN = Weibull(np.full(1, np.nan), np.full(1, np.nan))


@dataclass(frozen=True)
class LogNormal:
    """As many distributions as `mean` and `deviation`, both of the logarithm, have values."""

    mean: np.ndarray
    deviation: np.ndarray

    def life(self, share_ended: float) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.exp(self.mean + self.deviation * ndtri(share_ended))

    def survival(self, age: float) -> np.ndarray:
        return ndtr((self.mean - np.log(age)) / self.deviation)


@dataclass(frozen=True)
class Counted:
    """No distribution at all: the (outcomes, cells) `lives` in order.

    Attributes:
        shares: for each life, a draw of the share of all such cells that end before it.
    """

    lives: np.ndarray
    shares: np.ndarray

    def life(self, share_ended: float) -> np.ndarray:
        return self._between(self.shares, self.lives, share_ended)

    def survival(self, age: float) -> np.ndarray:
        return 1 - self._between(self.lives, self.shares, age)

    @staticmethod
    def _between(x: np.ndarray, y: np.ndarray, at: float) -> np.ndarray:
        """Each row's interpolation, which past its ends is the nearest value."""
        rows, right = np.arange(len(x)), np.clip((x < at).sum(axis=1), 1, x.shape[1] - 1)
        x0, x1, y0, y1 = (own[rows, at_place] for own in (x, y) for at_place in (right - 1, right))
        return y0 + (y1 - y0) * np.clip((at - x0) / np.maximum(x1 - x0, 1e-12), 0, 1)


Family = Weibull | LogNormal | Counted


@dataclass(frozen=True)
class Fit:
    """
    Attributes:
        best: the most likely distribution of each outcome.
        plausible: draws of what the cells leave possible, in each family. Bounds span them all.
        counted: where the cells themselves rule the fit's value out, it moves to their bound.
    """

    best: Weibull = _UNKNOWN
    plausible: tuple[Family, ...] = (_UNKNOWN,)
    counted: Counted | None = None

    @property
    def is_known(self) -> bool:
        return self.best is not _UNKNOWN

    def life(self, name: str, share_ended: float, level: float) -> dict[str, float]:
        is_seen = self.counted and _is_seen(share_ended, self.counted)
        found = self._figure(name, lambda fit: fit.life(share_ended), bool(is_seen), level)
        if found[f"{name}_upper"] > _BOUNDLESS * found[name]:
            found[f"{name}_upper"] = np.nan
        return found

    def survival(self, name: str, age: float, level: float) -> dict[str, float]:
        ended = float(np.mean(self.counted.lives < age)) if self.counted else np.nan
        is_seen = self.counted and _is_seen(ended, self.counted)
        return self._figure(name, lambda fit: fit.survival(age), bool(is_seen), level)

    def _figure(
        self, name: str, of: Callable[[Family], np.ndarray], is_seen: bool, level: float
    ) -> dict[str, float]:
        values, draws = of(self.best), [of(family) for family in self.plausible]
        if self.counted and is_seen:
            draws.append(of(self.counted))
            values = np.clip(values, *_bounds(draws[-1:], level))
        return figure(name, values, draws, level)


def _is_seen(share_ended: float, counted: Counted) -> bool:
    """Whether that share lies among the cells, and not past the first or the last of them."""
    return min(share_ended, 1 - share_ended) * counted.lives.shape[1] >= 1


def fits_of(lives: GroupLives, random: np.random.Generator) -> dict[str, Fit]:
    """The classical fit is to measured and censored lives, and the other to each outcome.

    Real replicates often have fewer early ends than a Weibull distribution, whose B10 is then too
    low. So the bounds of the second fit allow for log-normal lives too.
    """

    def fit(samples: np.ndarray, ended: np.ndarray) -> Fit:
        if ended.sum() < MIN_ENDED:
            return Fit()
        best = weibull.most_likely(samples, ended)
        return Fit(best, (weibull.plausible(samples, ended, best, OUTCOMES, random),))

    classical = fit(lives.known[None], lives.ended)
    own = classical if lives.ended.all() else fit(lives.possible, np.ones_like(lives.ended))
    if own.is_known:
        families = *own.plausible, _plausible_log_normal(lives.possible, random)
        own = Fit(own.best, families, _counted(lives.possible, random))
    return {"forecasts": own, "classical": classical}


def _plausible_log_normal(lives: np.ndarray, random: np.random.Generator) -> LogNormal:
    logs, count = np.log(lives), lives.shape[1]
    variance = np.maximum(logs.var(axis=1), _LEAST_DEVIATION**2)
    deviation = np.sqrt(count * variance / random.chisquare(count - 1, OUTCOMES))
    return LogNormal(
        logs.mean(axis=1) + deviation * even_normal(random) / np.sqrt(count), deviation
    )


def _counted(lives: np.ndarray, random: np.random.Generator) -> Counted | None:
    if lives.shape[1] < _MIN_COUNTED:
        return None
    return Counted(np.sort(lives), np.sort(random.random(lives.shape)))


def figure(
    name: str, values: np.ndarray, draws: Sequence[np.ndarray], level: float
) -> dict[str, float]:
    """The columns of a figure: the median of its `values`, and bounds that span all `draws`."""
    lower, upper = _bounds(draws, level)
    # With two or three cells, the most likely fit is too narrow, and may lie outside its bounds.
    value = min(max(_quantile(values, 0.5), lower), upper)
    figures = {name: value, f"{name}_lower": lower, f"{name}_upper": upper}
    return {key: figure if np.isfinite(figure) else np.nan for key, figure in figures.items()}


def _bounds(draws: Sequence[np.ndarray], level: float) -> tuple[float, float]:
    lower = min(_quantile(own, (1 - level) / 2) for own in draws)
    return lower, max(_quantile(own, (1 + level) / 2) for own in draws)


def _quantile(values: np.ndarray, share: float) -> float:
    """The nearest of the values, since some may be infinite."""
    place = round(share * (len(values) - 1))
    return np.nan if np.isnan(values).any() else float(np.partition(values, place)[place])
