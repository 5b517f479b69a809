"""Corrects a forecast by the errors that the same forecast makes on reference cells.

Each reference is seen when it had the health that the cell has now, and asked about the same
limit. A Gaussian process carries its error in log life over to the cell.

A reference that is still running has shown only a part of its error: how its forecast has moved
since. The rest is the model's own guess, which is no evidence. So errors are taken to build up
on the way to the limit, like a random walk, and a reference speaks only of the way it has gone.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from battbench.inputs.fade import Fade, Fades, histories_of
from battbench.inputs.history import History
from battbench.models.fade_forecaster import MIN_GAP, Outlook
from battbench.models.general.features import SHAPE, features

Alone = Callable[[np.ndarray], Outlook]
"""The forecast without references, from features."""

_HIGHEST_MATCH = 0.995
_LATEST_MATCH, _NEARLY_ALL = 0.98, 0.99
_MIN_AGE = 3.0
_LOGISTIC_VARIANCE = np.pi**2 / 3
_MAX_SHORTENING = 0.1
_MAX_WIDENING = 1.5


class Settings(NamedTuple):
    """The process. Those from `level` on are logs, and the variances are per unit of scale².

    Attributes:
        by_life, by_age: the expected change in error with the forecast life, and with the age.
        level, same_size, replicate, smooth, noise: the variance that all share; that cells of one
            size, of one protocol and of like history share; and each cell's own.
        life_slope, age_slope: the variances of `by_life` and `by_age` from one kind to the next.
        size_rate, age_rate, shape_rate: how fast likeness falls off with each distance.
        trust: how many references it takes for their own scatter to set the width.
        lateness: the share of an error that has shown is the share of the way gone, to this power.
        jitter: the variance by which the forecast of a running reference moves for no cause.
    """

    by_life: float = -1.0
    by_age: float = 1.0
    level: float = 0.0
    same_size: float = 0.0
    replicate: float = 0.0
    smooth: float = 0.0
    noise: float = 0.0
    life_slope: float = 0.0
    age_slope: float = 0.0
    size_rate: float = 2.0
    age_rate: float = 0.0
    shape_rate: float = 0.0
    trust: float = 1.5
    lateness: float = 0.0
    jitter: float = -1.0


class LineUp(NamedTuple):
    """Cells beside their references. Along the second axis the cell is first, then each of them.

    Attributes:
        features, log_age: (n, 1 + 2k, ...) at the cell's present health, then the references now.
        log_end: (n, k) the log of each reference's life, where `progress` is 1.
        progress: (n, 1 + k) the share of the way from the cell's health to the limit that each
            has gone. The cell will go all of it.
        replicates, size_gap, age_gap, shape_gap: (n, 1 + k, 1 + k) for each pair.
    """

    features: np.ndarray
    log_age: np.ndarray
    log_end: np.ndarray
    progress: np.ndarray
    replicates: np.ndarray
    size_gap: np.ndarray
    age_gap: np.ndarray
    shape_gap: np.ndarray


class Comparison(NamedTuple):
    """
    Attributes:
        log_life, scale: (n, 1 + k) the forecast of log life without references, and its scale.
        error: (n, k) each reference's log life, or its latest forecast, minus that forecast.
    """

    lined: LineUp
    log_life: np.ndarray
    scale: np.ndarray
    error: np.ndarray


def line_up(history: History, references: Sequence[Fade]) -> LineUp:
    health, limit = np.minimum(history.health_now, _HIGHEST_MATCH), history.limit
    fades, count = Fades(references), len(history)
    age = fades.age_at(health[:, None])[0].T
    end, has_ended = (values.T for values in fades.age_at(limit[:, None]))
    age = np.maximum(np.minimum(age, np.where(has_ended, _LATEST_MATCH * end, end)), _MIN_AGE)
    last_age = np.repeat([[fade.age[-1]] for fade in references], count, axis=1)
    matched, latest = (histories_of(references, at, limit) for at in (age, last_age))
    gone = (health - latest.health_now.reshape(-1, count)) / np.maximum(health - limit, MIN_GAP)
    progress = np.where(has_ended, 1, np.clip(gone, 0, _NEARLY_ALL))

    def by_cell(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, count, *values.shape[1:]).swapaxes(0, 1)

    everyone, size = History.joined([history, matched, latest]), 1 + len(references)
    values, log_age = by_cell(features(everyone)), by_cell(np.log(everyone.age))
    protocol = by_cell(everyone.protocol)[:, :size]
    same_protocol = (protocol[:, :, None] == protocol[:, None]) & (protocol[:, None] != "")
    return LineUp(
        values,
        log_age,
        log_end=np.log(np.maximum(end, age + 1)).T,
        progress=np.vstack([np.ones(count), progress]).T,
        replicates=same_protocol | np.eye(size, dtype=bool),
        size_gap=np.abs(_gaps(by_cell(np.log(everyone.first_ah + 1e-9))[:, :size])),
        age_gap=np.square(_gaps(log_age[:, :size])),
        shape_gap=np.square(_gaps(values[:, :size, SHAPE])).sum(axis=-1),
    )


def compare(alone: Alone, lined: LineUp) -> Comparison:
    flat = alone(lined.features.reshape(-1, lined.features.shape[-1]))
    log_ratio, scale = (values.reshape(lined.log_age.shape) for values in flat)
    log_life, size = lined.log_age + np.logaddexp(0, log_ratio), lined.progress.shape[1]
    known = np.where(lined.progress[:, 1:] == 1, lined.log_end, log_life[:, size:])
    scale = scale / (1 + np.exp(-log_ratio))
    return Comparison(lined, log_life[:, :size], scale[:, :size], known - log_life[:, 1:size])


def corrected(found: Comparison, settings: Settings) -> Outlook:
    log_life, scale = _posterior(found, settings)
    log_age = found.lined.log_age[:, 0]
    ratio_alone = np.expm1(found.log_life[:, 0] - log_age)
    scale_alone = found.scale[:, 0] * (1 + 1 / ratio_alone)
    # The process does not know that the cell is alive, and could put its end in the past.
    ratio = np.maximum(np.expm1(log_life - log_age), _MAX_SHORTENING * ratio_alone)
    # Only a life that was measured can show that the cells differ more than the model expects.
    widest = (
        np.where((found.lined.progress[:, 1:] == 1).any(axis=1), _MAX_WIDENING, 1) * scale_alone
    )
    return Outlook(np.log(ratio), np.minimum(scale * (1 + 1 / ratio), widest))


def fit_settings(episodes: Sequence[tuple[Comparison, np.ndarray, np.ndarray]]) -> Settings:
    """The settings that best predict cells' log lives; each episode has those and their weights."""
    from scipy.optimize import minimize

    start = np.array(Settings())
    total = sum(weight.sum() for _, _, weight in episodes)
    cells = sum(len(weight) for _, _, weight in episodes)

    def loss(values: np.ndarray) -> float:
        misfit = 0.0
        for found, log_life, weight in episodes:
            centre, scale = _posterior(found, Settings(*values))
            z = np.abs(log_life - centre) / scale
            misfit += weight @ (np.log(scale) + z + 2 * np.log1p(np.exp(-z)))
        return misfit / total + 2 * np.square(values - start).sum() / cells

    bounds = [(value - 5, value + 5) for value in start]
    # Left free, it would take a reference's first few cycles for most of its error, since in the
    # training labs that pays. In a new one it makes the interval far too narrow.
    bounds[Settings._fields.index("lateness")] = (0, 2)
    best = minimize(
        loss, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 20, "ftol": 1e-4}
    )
    return Settings(*best.x)


def _posterior(found: Comparison, s: Settings) -> tuple[np.ndarray, np.ndarray]:
    """The cell's log life and its logistic scale."""
    lined, size = found.lined, found.scale.shape[1]
    life_gap = found.log_life - found.log_life[:, :1]
    age_gap = lined.log_age[:, :size] - lined.log_age[:, :1]
    distance = np.exp(s.age_rate) * lined.age_gap + np.exp(s.shape_rate) * lined.shape_gap
    likeness = (
        np.exp(s.level)
        + np.exp(s.same_size - np.exp(s.size_rate) * lined.size_gap)
        + np.exp(s.replicate) * lined.replicates
        + np.exp(s.smooth - distance / 2)
        + np.exp(s.noise) * np.eye(size)
        + np.exp(s.life_slope) * _outer(life_gap)
        + np.exp(s.age_slope) * _outer(age_gap)
    )
    shown = lined.progress ** np.exp(s.lateness)
    jitter = (np.exp(s.jitter) * (1 - shown))[:, None] * np.eye(size)
    together = np.minimum(shown[:, :, None], shown[:, None])
    covariance = _outer(found.scale) * (likeness * together + jitter)
    among, with_cell = covariance[:, 1:, 1:], covariance[:, 0, 1:]
    error = found.error - (shown * (s.by_life * life_gap + s.by_age * age_gap))[:, 1:]
    solved = np.linalg.solve(among, np.stack([error, with_cell], axis=-1))
    shift, explained = np.einsum("nkc,nk->cn", solved, with_cell)
    # References that disagree more than expected widen the answer, and close ones narrow it.
    weight = shown[:, 1:]
    scatter, evidence = (weight * solved[..., 0] * error).sum(axis=1), weight.sum(axis=1)
    widening = (np.exp(s.trust) + np.maximum(scatter, 0)) / (np.exp(s.trust) + evidence)
    variance = (covariance[:, 0, 0] - explained) * widening
    return found.log_life[:, 0] + shift, np.sqrt(variance / _LOGISTIC_VARIANCE)


def _gaps(values: np.ndarray) -> np.ndarray:
    return values[:, :, None] - values[:, None]


def _outer(values: np.ndarray) -> np.ndarray:
    return values[:, :, None] * values[:, None]
