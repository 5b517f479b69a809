"""What the networks read of a history. None of it depends on the cell's size or make."""

import numpy as np

from battbench.inputs.fade import MIN_MEASUREMENTS
from battbench.inputs.history import History
from battbench.models.fade_forecaster import MIN_GAP

_SPANS = ((0, 0.125), (0.125, 0.25), (0.25, 0.5), (0.5, 0.75), (0.75, 1), (0.875, 1))
SHAPE = slice(0, len(_SPANS))
"""The fade rate over each span of the record, against the whole loss."""
PORTABLE = slice(0, len(_SPANS) + 5)
"""The features that real cells teach. The rest, such as the limit, would name their labs."""

_NOISE = 0.004
"""A change in health this small may be no change."""
_DENSE_MEASUREMENTS = 12
_SETTLED_STRETCH = 12


def features(history: History) -> np.ndarray:
    """(histories, 15)."""
    health, peak = history.health_now, history.health_at_peak
    gap = np.maximum(health - history.limit, MIN_GAP)
    lost = _at_least_noise(peak - health)
    measurements = np.clip(history.measurements, MIN_MEASUREMENTS, _DENSE_MEASUREMENTS)
    return np.column_stack(
        [
            *(np.arcsinh(history.fade_rate(*span) / (lost + _NOISE)) for span in _SPANS),
            np.log(
                gap / _at_least_noise(history.fade_rate(0.5, 1))
            ),  # What a straight line would say.
            np.log(gap / lost),
            np.log(lost),
            np.log(gap),
            np.log(history.age),
            1 - health,
            1 - history.limit,
            np.arcsinh((peak - 1) / _NOISE),
            np.log(measurements),
        ]
    )


def unevenness(history: History) -> np.ndarray:
    """From 0 to 1: how much noise and rests have given back, against the whole loss."""
    regained = np.maximum(np.diff(history.health[:, _SETTLED_STRETCH:]), 0).sum(axis=1)
    lost = _at_least_noise(history.health_at_peak - history.health_now)
    return np.minimum(10 * regained / (lost + _NOISE), 1)


def _at_least_noise(fall: np.ndarray) -> np.ndarray:
    """A fall as it is if it is large, and small but positive if it is a rise."""
    return (fall + np.hypot(fall, _NOISE)) / 2
