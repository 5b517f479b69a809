"""Controls that carry a cell's own fade on, as an engineer would in a spreadsheet."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.inputs.fade import Fade
from battbench.inputs.history import MIDDLES, History
from battbench.models.estimator import State
from battbench.models.fade_forecaster import MIN_GAP, FadeForecaster, Outlook

RATIO_RANGE = 1e-3, 30.0
"""Of remaining life to age. A record that does not fall would give a life without end."""
_EXPONENT_RANGE = 0.5, 10.0
_MIN_LOSS, _CLEAR_LOSS = 1e-4, 1e-3


def bounded(ratio: np.ndarray) -> Outlook:
    return Outlook(np.log(np.clip(ratio, *RATIO_RANGE)), np.ones(len(ratio)))


@dataclass(frozen=True)
class StraightLine(FadeForecaster):
    """The least-squares slope of the latter half of the record, carried on to the limit."""

    def extrapolate(self, state: State, history: History, references: Sequence[Fade]) -> Outlook:
        gap = np.maximum(history.health_now - history.limit, MIN_GAP)
        return bounded(gap / np.maximum(history.fade_rate(0.5, 1), _MIN_LOSS))


@dataclass(frozen=True)
class PowerLaw(FadeForecaster):
    """The loss as a power of the age, fitted in logs over the record and carried on from now."""

    def extrapolate(self, state: State, history: History, references: Sequence[Fade]) -> Outlook:
        losses, log_age = 1 - history.health, np.log(MIDDLES)
        weight = (losses > _CLEAR_LOSS) + 1e-9  # Before a cell has lost anything, there is no log.
        centred = log_age - (weight @ log_age / weight.sum(axis=1))[:, None]
        log_loss = np.log(np.maximum(losses, _MIN_LOSS))
        slope = (weight * centred * log_loss).sum(axis=1) / (weight * centred**2).sum(axis=1)
        loss = np.maximum(1 - history.health_now, _MIN_LOSS)
        times_the_loss = np.maximum(1 - history.limit, loss + MIN_GAP) / loss
        return bounded(times_the_loss ** (1 / np.clip(slope, *_EXPONENT_RANGE)) - 1)
