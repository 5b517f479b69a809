"""From a model's outputs to cycles of life.

A model predicts encoded values: a logarithm, the gaps between knots, a whole fade curve. The life
is a curved function of them. Its mean slopes between two predictions turn contributions to the
outputs into contributions to the life that still add up.
"""

import numpy as np

from battbench.targets.base import Target

_STEPS = 16
_NUDGE = 1e-6


def lives(target: Target, encoded: np.ndarray, anchor: np.void) -> np.ndarray:
    """The life that each row of `encoded` stands for, for one sample."""
    return target.decode(encoded, np.full(len(encoded), anchor))["cycle_life"]


def local_slopes(target: Target, encoded: np.ndarray, anchor: np.void) -> np.ndarray:
    """(size,): cycles of life per unit of each output, at `encoded`."""
    nudges = _NUDGE * np.eye(len(encoded))
    rise = lives(target, encoded + nudges, anchor) - lives(target, encoded - nudges, anchor)
    return np.nan_to_num(rise / (2 * _NUDGE))


def mean_slopes(target: Target, start: np.ndarray, end: np.ndarray, anchor: np.void) -> np.ndarray:
    """(size,): slopes such that `slopes @ (end - start)` is exactly the change in the life.

    The outputs go from `start` to `end` in small steps, one output at a time, and each is credited
    with what the life does on its steps. That needs no gradient, so any target will do.
    """
    change = np.nan_to_num(end - start)  # An output that training had no label for is NaN.
    size = len(change)
    # There and back, so that no output is always the first to move.
    mover = np.tile(np.r_[np.arange(size), np.arange(size)[::-1]], _STEPS // 2)
    progress = np.vstack([np.zeros(size), np.eye(size)[mover].cumsum(axis=0) / _STEPS])
    credit = np.bincount(mover, np.diff(lives(target, start + progress * change, anchor)))
    moved = np.abs(change) > _NUDGE
    # Contributions that cancel leave an output where it was, and still need a slope.
    resting = local_slopes(target, start + change / 2, anchor)
    return np.where(moved, credit / np.where(moved, change, 1), resting)
