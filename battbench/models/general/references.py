"""Corrects a forecast by the errors that the same forecast makes on reference cells.

Each reference is seen when it had the health that the cell has now, and asked about the same
limit. A Gaussian process carries its error in log life over to the cell.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from battbench.inputs.fade import AGE, FIRST_AH, LIMIT, PROTOCOL, Fade
from battbench.inputs.fade_history import health_now
from battbench.models.forecaster import Outlook
from battbench.models.general.features import SHAPE, features

Alone = Callable[[np.ndarray], Outlook]
"""The forecast without references."""

_HIGHEST_MATCH = 0.995
_LATEST_MATCH = 0.98
_MIN_AGE = 3.0
_USELESS_VARIANCE = 1e6
_LOGISTIC_VARIANCE = np.pi**2 / 3
_MAX_SHORTENING = 0.1
_MAX_WIDENING = 1.5


class Settings(NamedTuple):
    """The process. Those from `level` on are logs, and the variances are per unit of scale².

    Attributes:
        by_life, by_age: the expected change in error with the forecast life, and with the age.
        level, same_size, twin, smooth, noise: the variance that all share; that cells of one
            size, of one protocol and of like history share; and each cell's own.
        life_slope, age_slope: the variances of `by_life` and `by_age` from one kind to the next.
        size_rate, age_rate, shape_rate: how fast likeness falls off with each distance.
        trust: how many references it takes for their own scatter to set the width.
    """

    by_life: float = -1.0
    by_age: float = 1.0
    level: float = 0.0
    same_size: float = 0.0
    twin: float = 0.0
    smooth: float = 0.0
    noise: float = 0.0
    life_slope: float = 0.0
    age_slope: float = 0.0
    size_rate: float = 2.0
    age_rate: float = 0.0
    shape_rate: float = 0.0
    trust: float = 1.5


class Comparison(NamedTuple):
    """Cells beside their references. Along the second axis the cell is first, then each of them.

    Attributes:
        log_life, scale: (n, 1 + k) the forecast of log life without references, and its scale.
        error, doubt: (n, k) each reference's log life minus its forecast, and the variance of that
            life: 0 if it was measured.
        twins, size_gap, age_gap, shape_gap: (n, 1 + k, 1 + k) for each pair.
    """

    log_life: np.ndarray
    scale: np.ndarray
    log_age: np.ndarray
    error: np.ndarray
    doubt: np.ndarray
    twins: np.ndarray
    size_gap: np.ndarray
    age_gap: np.ndarray
    shape_gap: np.ndarray


def compare(alone: Alone, x: np.ndarray, references: Sequence[Fade]) -> Comparison:
    health, limit = np.minimum(health_now(x), _HIGHEST_MATCH), x[:, LIMIT]
    matched, last, ends, reached, got_further = [], [], [], [], []
    for fade in references:
        end, has_ended = fade.age_at(limit)
        age, passed = fade.age_at(health)
        age = np.maximum(np.minimum(age, _LATEST_MATCH * end), _MIN_AGE)
        matched.append(fade.histories(age, limit))
        last.append(fade.histories(np.full(len(x), fade.age[-1]), limit))
        ends.append(np.maximum(end, age + 1))
        reached.append(has_ended)
        got_further.append(passed)

    def by_cell(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, len(x), *values.shape[1:]).swapaxes(0, 1)

    everyone = np.concatenate([x, *matched])
    log_life, scale = map(by_cell, _in_log_life(alone, everyone))
    # A reference that has not got to the limit is forecast the rest of the way.
    forecast_end, end_scale = map(by_cell, _in_log_life(alone, np.concatenate(last)))
    measured = np.transpose(reached)
    error = np.where(measured, np.log(ends).T, forecast_end) - log_life[:, 1:]
    doubt = np.where(measured, 0, _LOGISTIC_VARIANCE * end_scale**2)
    doubt = np.where(np.transpose(got_further), doubt, _USELESS_VARIANCE)

    log_age, protocol = by_cell(np.log(everyone[:, AGE])), by_cell(everyone[:, PROTOCOL])
    twins = (_gaps(protocol) == 0) & (protocol[:, None] > 0) | np.eye(protocol.shape[1], dtype=bool)
    size_gap = np.abs(_gaps(by_cell(np.log(everyone[:, FIRST_AH] + 1e-9))))
    shape_gap = np.square(_gaps(by_cell(features(everyone)[:, SHAPE]))).sum(axis=-1)
    age_gap = np.square(_gaps(log_age))
    return Comparison(log_life, scale, log_age, error, doubt, twins, size_gap, age_gap, shape_gap)


def corrected(found: Comparison, settings: Settings) -> Outlook:
    log_life, scale = _posterior(found, settings)
    ratio_alone = np.expm1(found.log_life[:, 0] - found.log_age[:, 0])
    scale_alone = found.scale[:, 0] * (1 + 1 / ratio_alone)
    # The process does not know that the cell is alive, and could put its end in the past.
    ratio = np.maximum(np.expm1(log_life - found.log_age[:, 0]), _MAX_SHORTENING * ratio_alone)
    return Outlook(np.log(ratio), np.minimum(scale * (1 + 1 / ratio), _MAX_WIDENING * scale_alone))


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
    best = minimize(loss, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 30})
    return Settings(*best.x)


def _posterior(found: Comparison, s: Settings) -> tuple[np.ndarray, np.ndarray]:
    """The cell's log life and its logistic scale."""
    life_gap = found.log_life - found.log_life[:, :1]
    age_gap = found.log_age - found.log_age[:, :1]
    distance = np.exp(s.age_rate) * found.age_gap + np.exp(s.shape_rate) * found.shape_gap
    likeness = (
        np.exp(s.level)
        + np.exp(s.same_size - np.exp(s.size_rate) * found.size_gap)
        + np.exp(s.twin) * found.twins
        + np.exp(s.smooth - distance / 2)
        + np.exp(s.noise) * np.eye(life_gap.shape[1])
        + np.exp(s.life_slope) * _outer(life_gap)
        + np.exp(s.age_slope) * _outer(age_gap)
    )
    covariance = _outer(found.scale) * likeness
    among = covariance[:, 1:, 1:] + found.doubt[:, None] * np.eye(found.doubt.shape[1])
    with_cell = covariance[:, 0, 1:]
    error = found.error - (s.by_life * life_gap + s.by_age * age_gap)[:, 1:]
    solved = np.linalg.solve(among, np.stack([error, with_cell], axis=-1))
    shift, explained = np.einsum("nkc,nk->cn", solved, with_cell)
    # References that disagree more than expected widen the answer, and close ones narrow it.
    scatter, useful = (solved[..., 0] * error).sum(axis=1), (found.doubt < 1).sum(axis=1)
    widening = (np.exp(s.trust) + scatter) / (np.exp(s.trust) + useful)
    variance = (covariance[:, 0, 0] - explained) * widening
    return found.log_life[:, 0] + shift, np.sqrt(variance / _LOGISTIC_VARIANCE)


def _in_log_life(alone: Alone, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    log_ratio, scale = alone(x)
    return np.log(x[:, AGE]) + np.logaddexp(0, log_ratio), scale / (1 + np.exp(-log_ratio))


def _gaps(values: np.ndarray) -> np.ndarray:
    return values[:, :, None] - values[:, None]


def _outer(values: np.ndarray) -> np.ndarray:
    return values[:, :, None] * values[:, None]
