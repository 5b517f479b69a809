"""Whether a fade has a knee. Where it is, is left to the Bacon-Watts fit that labels knees."""

import functools
from itertools import combinations
from typing import NamedTuple

import numpy as np

from battbench.inputs.fade import Fade
from battbench.targets.bacon_watts import bacon_watts

_POINTS, _FEWEST_POINTS = 48, 5
_LEAST_SPEED_UP, _LASTING_SPEED_UP = 2.5, 1.5
_SLOW_SHARE = 0.4
_LEAST_EXTRA_LOSS = 0.03
"""A knee has cost this share of the first capacity."""
_TIMES_THE_SCATTER = 5
_DEEPEST_LOSS = 1.5
"""In multiples of the loss at the end of life. What a dead cell does later is no news."""


class Knee(NamedTuple):
    """Rates are the shares of the first capacity that a cycle takes."""

    age: float
    rate_before: float
    rate_after: float


def find_knee(fade: Fade) -> Knee | None:
    """None unless the fade has become much faster, and has stayed so."""
    from scipy.optimize import isotonic_regression

    age, measured = _outline(fade)
    if len(age) < _FEWEST_POINTS:
        return None
    health = isotonic_regression(measured, increasing=False).x
    (start, bend, stop), height = _sharpest_bend(age, health)
    is_clear = height > _TIMES_THE_SCATTER * _scatter(age, measured)
    has_recovered = measured[-1] > measured[stop] + _LEAST_EXTRA_LOSS / 2
    if not is_clear or has_recovered or not _speeds_up(age, health, *age[[start, bend, stop]]):
        return None
    (at,) = bacon_watts(age[start : stop + 1], health[start : stop + 1])
    return Knee(at, _rate(age, health, age[0], at), _rate(age, health, at, age[stop]))


def _outline(fade: Fade) -> tuple[np.ndarray, np.ndarray]:
    """A few points of the fade, from the top of any rise at the start."""
    stop = np.searchsorted(-fade.lowest, _DEEPEST_LOSS * max(1 - fade.limit, 0.1) - 1) + 1
    age, health = fade.age[:stop], fade.health[:stop]
    if (size := len(age) // _POINTS) > 1:
        first = len(age) % size
        age, health = (np.median(own[first:].reshape(-1, size), axis=1) for own in (age, health))
    if len(age) > _POINTS:
        rows = np.linspace(0, len(age) - 1, _POINTS).round().astype(int)
        age, health = age[rows], health[rows]
    peak = health[: len(health) // 3 + 1].argmax()
    return age[peak:], health[peak:]


@functools.cache
def _triples(count: int) -> np.ndarray:
    """Every three rising rows that have another between each two."""
    return (np.array(list(combinations(range(count - 2), 3)), np.int16) + np.arange(3)).T


def _sharpest_bend(age: np.ndarray, health: np.ndarray) -> tuple[np.ndarray, float]:
    """The three rows whose middle one is highest over the line between the others, and how high.

    So neither a steep start nor a tail that levels off hides a knee. The slow stretch must be a
    good part of the age, or any recovery after a rest would pass for one.
    """
    triples = _triples(len(age))
    (start, bend, stop), (high, middle, low) = age[triples], health[triples]
    height = middle - high - (low - high) * (bend - start) / (stop - start)
    height[bend - start < _SLOW_SHARE * bend] = -np.inf
    return triples[:, height.argmax()], height.max()


def _scatter(age: np.ndarray, health: np.ndarray) -> float:
    """The usual distance of a point from the line between its neighbours."""
    share = (age[1:-1] - age[:-2]) / (age[2:] - age[:-2])
    return float(np.median(np.abs(health[1:-1] - health[:-2] - share * (health[2:] - health[:-2]))))


def _rate(age: np.ndarray, health: np.ndarray, start: float, stop: float) -> float:
    high, low = np.interp([start, stop], age, health)
    return float((high - low) / (stop - start))


def _speeds_up(age: np.ndarray, health: np.ndarray, start: float, bend: float, stop: float) -> bool:
    rate = functools.partial(_rate, age, health)
    before, after = max(rate(start, bend), 0), rate(bend, stop)
    # A step, or one poor check-up, loses nearly all at once.
    inside = (age >= bend) & (age <= stop)
    falls, spans = -np.diff(health[inside]), np.diff(age[inside])
    largest = falls.argmax()
    without_largest = (falls.sum() - falls[largest]) / (spans.sum() - spans[largest])
    return bool(
        after >= _LEAST_SPEED_UP * before
        and after >= _LASTING_SPEED_UP * rate(age[0], bend)
        and rate(bend, age[-1]) >= _LASTING_SPEED_UP * before
        and (after - before) * (stop - bend) >= _LEAST_EXTRA_LOSS
        and without_largest >= max(_LASTING_SPEED_UP * before, after / 4)
    )
