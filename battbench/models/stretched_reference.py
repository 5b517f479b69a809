"""The control that stretches other cells' curves in time until they pass through this cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.inputs.fade import Fade
from battbench.inputs.history import History
from battbench.models.estimator import State
from battbench.models.extrapolation import StraightLine, bounded
from battbench.models.fade_forecaster import FadeForecaster, Outlook

_LEVELS = np.linspace(0.5, 0.995, 100)
_REACH = 0.02
"""How far under its last health a curve is carried on, since tests stop at their own limits."""


@dataclass(frozen=True)
class StretchedReference(FadeForecaster):
    """Each reference needed some multiple of its age at this health to reach the limit.

    The answer is the median multiple. Without references, the training cells serve as them.
    Where none got that far, it is the straight line's.
    """

    def learn(self, fades: Sequence[Fade], seed: int) -> State:
        return {"ages": _ages(fades)}

    def extrapolate(self, state: State, history: History, references: Sequence[Fade]) -> Outlook:
        curves = _ages(references) if references else state["ages"]
        multiples = _ages_at(curves, history.limit) / _ages_at(curves, history.health_now)
        line = np.exp(StraightLine().extrapolate({}, history, ()).log_ratio)
        known = (column[np.isfinite(column)] for column in multiples.T)
        ratio = np.array([np.median(own) - 1 if len(own) else np.nan for own in known])
        return bounded(np.where(np.isnan(ratio), line, ratio))


def _ages_at(curves: np.ndarray, health: np.ndarray) -> np.ndarray:
    """(curves, healths), between the levels on either side."""
    place = np.interp(health, _LEVELS, np.arange(len(_LEVELS)))
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    return curves[:, below] + (place - below) * (curves[:, above] - curves[:, below])


def _ages(fades: Sequence[Fade]) -> np.ndarray:
    """(fades, levels): the age at each level of health; NaN at those not reached."""
    rows = []
    for fade in fades:
        age, reached = fade.age_at(_LEVELS)
        short = fade.lowest[-1] - _LEVELS
        last_stretch = fade.age[-1] - fade.age_at(fade.lowest[-1:] + _REACH)[0]
        carried_on = np.where(short <= _REACH, age + last_stretch * short / _REACH, np.nan)
        rows.append(np.maximum(np.where(reached, age, carried_on), 1))
    return np.array(rows)
