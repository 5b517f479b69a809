"""The shape of the fade by condition, which carries each running cell on to its end of life.

Between two depths of fade, a cell's log age rises with its log depth by a *slope*: 2 where the loss
goes with the root of time, 1 where it is even, and less after a knee. The log slope is a Gaussian
process over depth and conditions. So a cell's own slopes, and those of the cells that have gone
further, say how long it has left, and the errors that running cells share are known.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from battbench.models.conditions.design import Ageing, Design

DEPTHS = np.array([0.03, 0.08, 0.18, 0.35, 0.55, 0.78, 1.0, 1.5])
_END = int(np.searchsorted(DEPTHS, 1.0))
_LOG_DEPTHS = np.log(DEPTHS)
_WIDTHS = np.diff(_LOG_DEPTHS)
_MIDDLES = (DEPTHS[1:] + DEPTHS[:-1]) / 2
_SLOPE_RANGE = (0.05, 5.0)
_STEEPEST_TYPICAL = 0.25
"""A sudden failure says no more of other conditions than a sharp knee does."""
_HEALTH_NOISE = 0.002
_STORAGE_SLOPE, _CYCLING_SLOPE, _CYCLING_BEND = 1.5, 1.1, -0.4
"""Before any cell is seen. A cycled cell's log slope falls with depth, as knees come late."""
_SHARED_SD, _NEAR_SD, _OWN_SD = (0.3, 0.3), (0.1, 0.15), (0.15, 0.2)
"""Of the log slope, at every depth and by depth: in all conditions, in like ones, and in one."""
_CELL_SD = 0.12
_DEPTH_LENGTH, _NEAR_LENGTH, _OWN_LENGTH = 1.5, 0.7, 0.03
_LEAST_SCALE = 1.5
"""Of the variances. Smooth curves so far are no promise for the depths that no cell has reached."""


class _Progress(NamedTuple):
    """One cell by stretch of `DEPTHS`.

    Attributes:
        slope, weight: the slope, and how much of the stretch was measured, and how well.
        ahead: the log depth that it has yet to pass, up to its end of life.
        log_depth_sd: of its depth now, from the noise of a capacity.
    """

    slope: np.ndarray
    weight: np.ndarray
    ahead: np.ndarray
    log_depth_sd: float


class Completed(NamedTuple):
    """Each condition's replicates, with the running ones carried on to their ends.

    Attributes:
        log_lives: for each condition, those of its cells.
        covariance: (conditions, conditions) of the error that carrying on adds to their means.
    """

    log_lives: list[np.ndarray]
    covariance: np.ndarray


_PROGRESS: "WeakKeyDictionary[Ageing, _Progress]" = WeakKeyDictionary()


class FadeShape:
    """Fitted to a design, whose conditions are at `points`, each scaled from 0 to 1."""

    def __init__(self, design: Design, points: np.ndarray) -> None:
        self._design, self._points = design, points
        self._cells = [[_progress(one) for one in own.replicates] for own in design.tested]
        weight = np.array([sum(one.weight for one in own) for own in self._cells])
        total = np.array([sum(one.weight * one.slope for one in own) for own in self._cells])
        slopes = np.maximum(total / np.maximum(weight, 1e-9), _STEEPEST_TYPICAL)
        cycling = np.log(_CYCLING_SLOPE) + _CYCLING_BEND * (_MIDDLES - 0.4)
        self._prior = np.where(design.is_storage, np.log(_STORAGE_SLOPE), cycling)

        self._seen = np.flatnonzero(weight.ravel() > 0)
        residual = (np.log(slopes) - self._prior).ravel()[self._seen]
        self._kernel = self._covariance(points)
        noise = _CELL_SD**2 / weight.ravel()[self._seen]
        self._factor = cho_factor(self._kernel[np.ix_(self._seen, self._seen)] + np.diag(noise))
        self._weights = cho_solve(self._factor, residual)
        self._scale = max((10 + residual @ self._weights) / (10 + len(residual)), _LEAST_SCALE)

    def slopes(self, points: np.ndarray) -> np.ndarray:
        """(points, stretches)"""
        shift = self._covariance(points)[:, self._seen] @ self._weights
        return np.clip(np.exp(self._prior + shift.reshape(len(points), -1)), *_SLOPE_RANGE)

    def depths(self, points: np.ndarray, share_of_life: np.ndarray) -> np.ndarray:
        """The depth at (points, n) ages, each given as a share of the life."""
        rises = np.cumsum(self.slopes(points) * _WIDTHS, axis=1)
        log_shares = np.c_[np.zeros(len(points)), rises] - rises[:, [_END - 1]]
        depths = []
        for knots, asked in zip(log_shares, share_of_life, strict=True):
            log_asked = np.log(np.maximum(asked, 1e-12))
            # Outside the knots, the loss goes on in proportion to the age.
            beyond = log_asked - np.clip(log_asked, knots[0], knots[-1])
            depths.append(np.exp(np.interp(log_asked, knots, _LOG_DEPTHS) + beyond))
        return np.array(depths)

    def completed(self) -> Completed:
        slopes = self.slopes(self._points)
        log_lives, ahead, noise = [], np.zeros(slopes.shape), np.zeros(len(slopes))
        for row, (tested, cells) in enumerate(zip(self._design.tested, self._cells, strict=True)):
            left = np.array([one.ahead for one in cells]) * slopes[row]
            ages = [one.survived for one in tested.replicates]
            log_lives.append(np.log(ages) + left.sum(axis=1))
            ahead[row] = left.mean(axis=0)
            noise[row] = np.mean([one.log_depth_sd for one in cells]) * slopes[row, :_END].mean()
        # How each condition's mean log life moves with each log slope.
        moves = (np.eye(len(slopes))[:, :, None] * ahead).reshape(len(slopes), -1)
        with_all = moves @ self._kernel
        with_seen = with_all[:, self._seen]
        covariance = with_all @ moves.T - with_seen @ cho_solve(self._factor, with_seen.T)
        return Completed(log_lives, self._scale * covariance + np.diag(noise**2))

    def _covariance(self, points: np.ndarray) -> np.ndarray:
        """Between the log slopes at `points` and at the tested conditions."""
        distance = np.linalg.norm(points[:, None] - self._points, axis=-1)
        by_depth = np.exp(-np.abs(_MIDDLES[:, None] - _MIDDLES) / _DEPTH_LENGTH)
        parts = [
            (np.ones(distance.shape), *_SHARED_SD),
            (np.exp(-distance / _NEAR_LENGTH), *_NEAR_SD),
            (same_condition(distance), *_OWN_SD),
        ]
        blocks = (np.kron(alike, level**2 + bend**2 * by_depth) for alike, level, bend in parts)
        return sum(blocks, np.array(0.0))


def same_condition(distance: np.ndarray) -> np.ndarray:
    """The correlation of what is a condition's own. It falls off at once, but leaves no step."""
    return np.exp(-distance / _OWN_LENGTH)


def _progress(ageing: Ageing) -> _Progress:
    if ageing not in _PROGRESS:
        _PROGRESS[ageing] = _measure(ageing)
    return _PROGRESS[ageing]


def _measure(ageing: Ageing) -> _Progress:
    room = 1 - ageing.limit
    now = max(ageing.depth, DEPTHS[0] / 2)
    # Before the first check-up there is only a line that we drew, and no slope to learn.
    first = (1 - ageing.health[1]) / room
    deepest = (1 - ageing.health.min()) / room - 1e-9
    edges = np.clip(DEPTHS, min(first, deepest), deepest).clip(min=1e-9)
    widths = np.diff(np.log(edges))
    rises = np.diff(np.log(np.maximum(ageing.ages_at(edges), 1e-9)))
    is_seen = (widths > 0.2 * _WIDTHS) & np.isfinite(rises)
    slopes = np.where(is_seen, rises, 1) / np.where(is_seen, widths, 1)
    log_depth_sd = _HEALTH_NOISE / (room * np.sqrt(np.maximum(edges[1:] * edges[:-1], 1e-9)))
    noise = (log_depth_sd / _WIDTHS / _CELL_SD) ** 2
    weight = is_seen * np.minimum(widths / _WIDTHS, 1) / (1 + noise)

    ahead = np.diff(np.log(np.clip(np.r_[1e-9, DEPTHS[1:]], now, 1)))
    now_sd = 0.0 if ageing.ended else min(_HEALTH_NOISE / (room * now), 1.0)
    return _Progress(np.clip(slopes, *_SLOPE_RANGE), weight, ahead, now_sd)
