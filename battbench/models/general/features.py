"""What the networks read of a history. None of it depends on the cell's size or make."""

import numpy as np

from battbench.inputs.fade import AGE, LIMIT, MEASUREMENTS, MIN_MEASUREMENTS
from battbench.inputs.fade_history import health_at_peak, health_now, pace
from battbench.models.forecaster import MIN_GAP

_SPANS = ((0, 0.125), (0.125, 0.25), (0.25, 0.5), (0.5, 0.75), (0.75, 1), (0.875, 1))
SHAPE = slice(0, len(_SPANS))
"""The pace over each span of the record, against the whole loss."""
PORTABLE = slice(0, len(_SPANS) + 5)
"""The features that real cells teach. The rest, such as the limit, would name their labs."""

_NOISE = 0.004
"""A change in health this small may be no change."""
_DENSE_MEASUREMENTS = 12


def features(x: np.ndarray) -> np.ndarray:
    """(histories, 15)."""
    health, peak = health_now(x), health_at_peak(x)
    gap = np.maximum(health - x[:, LIMIT], MIN_GAP)
    lost = _at_least_noise(peak - health)
    measurements = np.clip(x[:, MEASUREMENTS], MIN_MEASUREMENTS, _DENSE_MEASUREMENTS)
    return np.column_stack(
        [
            *(np.arcsinh(pace(x, *span) / (lost + _NOISE)) for span in _SPANS),
            np.log(gap / _at_least_noise(pace(x, 0.5, 1))),  # What a straight line would say.
            np.log(gap / lost),
            np.log(lost),
            np.log(gap),
            np.log(x[:, AGE]),
            1 - health,
            1 - x[:, LIMIT],
            np.arcsinh((peak - 1) / _NOISE),
            np.log(measurements),
        ]
    )


def _at_least_noise(fall: np.ndarray) -> np.ndarray:
    """A fall as it is if it is large, and small but positive if it is a rise."""
    return (fall + np.hypot(fall, _NOISE)) / 2
