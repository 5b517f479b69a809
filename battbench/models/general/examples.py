"""Training examples: every curve seen at many ages, and asked about many limits."""

import functools
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from battbench.inputs.fade import MIN_MEASUREMENTS, Fade
from battbench.inputs.history import History
from battbench.models.general.fade_laws import simulate_fade

LOWEST_LIMIT = 0.55
_HIGHEST_LIMIT = 0.99
_LOSSES = np.array([0.01, 0.02, 0.03, 0.04, 0.055, 0.07, 0.09, 0.115, 0.14, 0.18, 0.23, 0.3])
_AGES = np.array([30, 100, 300, 1000])
_LIMITS_PER_MOMENT = 3
_THINNED_SHARE = 0.3
_CHECK_UPS_RANGE = 6, 60
_MIN_LATE_START_POINTS = 8
_LOSS_JITTER, _AGE_JITTER = 0.25, 0.3


class Examples(NamedTuple):
    """Histories with their log ratios. Where the limit was not `reached`, that is a lower bound."""

    history: History
    log_ratio: np.ndarray
    reached: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        histories, *others = zip(*parts, strict=True)
        return cls(History.joined(histories), *map(np.concatenate, others))

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.history.take(rows), self.log_ratio[rows], self.reached[rows])


@functools.cache
def simulated_examples(curves: int) -> Examples:
    rng = np.random.default_rng(0)
    return Examples.joined([_examples(simulate_fade(rng), rng) for _ in range(curves)])


def real_examples(fades: Sequence[Fade], count: int, rng: np.random.Generator) -> Examples:
    """`count` examples, with labs drawn alike, each stretched a little in age and in loss."""
    parts = [_cell_examples(fade) for fade in fades]
    pool = Examples.joined(parts)
    if not len(pool.history):
        return pool
    labs = [fade.lab for fade, part in zip(fades, parts, strict=True) for _ in part.reached]
    sizes = Counter(labs)
    weight = np.array([1 / sizes[lab] for lab in labs])
    drawn = pool.take(rng.choice(len(weight), count, p=weight / weight.sum()))
    deeper = np.exp(rng.normal(0, _LOSS_JITTER, count))
    stretched = replace(
        drawn.history,
        health=1 - deeper[:, None] * (1 - drawn.history.health),
        limit=1 - deeper * (1 - drawn.history.limit),
        age=drawn.history.age * np.exp(rng.normal(0, _AGE_JITTER, count)),
    )
    return drawn._replace(history=stretched)


@functools.lru_cache(maxsize=4096)  # A cell trains in many folds.
def _cell_examples(fade: Fade) -> Examples:
    rng = np.random.default_rng(zlib.crc32(fade.health.tobytes()))
    return Examples.joined([_examples(one, rng) for one in (fade, *_late_start(fade, rng))])


def _late_start(fade: Fade, rng: np.random.Generator) -> list[Fade]:
    """The curve as if its test had begun later, which brings its knee forward."""
    end = np.searchsorted(fade.age, fade.age_at(np.array([fade.limit]))[0][0])
    if end < _MIN_LATE_START_POINTS:
        return []
    start = int(rng.uniform(0.05, 0.5) * end)
    age = (fade.age[start:] - fade.age[start]) / (1 - fade.age[start] / fade.age[end])
    first = fade.health[start]
    return [replace(fade, age=age, health=fade.health[start:] / first, limit=fade.limit / first)]


def _examples(fade: Fade, rng: np.random.Generator) -> Examples:
    seen = _thinned(fade, rng) if rng.random() < _THINNED_SHARE else fade
    losses = _LOSSES * rng.uniform(0.85, 1.15, len(_LOSSES))
    rows = seen.moments(1 - losses, _AGES * rng.uniform(0.7, 1.4, len(_AGES)))
    # A test that stopped because it had reached its limit says nothing of deeper ones. One that
    # stopped short of it is censored: it would have taken longer than it ran.
    deepest = max(min(fade.limit, fade.lowest[-1] + 1e-6), LOWEST_LIMIT)
    highest = np.minimum(seen.health[rows] - 0.003, _HIGHEST_LIMIT)
    rows, highest = (np.repeat(a[highest > deepest], _LIMITS_PER_MOMENT) for a in (rows, highest))
    age, limit = seen.age[rows], rng.uniform(deepest, highest)
    end, reached = fade.age_at(limit)
    alive = end > age
    age, limit, end, reached = age[alive], limit[alive], end[alive], reached[alive]
    return Examples(seen.histories(age, limit), np.log(end / age - 1), reached)


def _thinned(fade: Fade, rng: np.random.Generator) -> Fade:
    """The curve as check-ups would have shown it."""
    step = len(fade.age) // int(rng.integers(*_CHECK_UPS_RANGE))
    if step < 2 or len(fade.age) <= step * MIN_MEASUREMENTS:
        return fade
    return replace(fade, age=fade.age[::step], health=fade.health[::step])
