"""The control that stretches other cells' curves in time until they pass through this cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.inputs.fade import LIMIT, Fade
from battbench.inputs.fade_history import health_now
from battbench.models.estimator import State
from battbench.models.extrapolation import StraightLine, bounded
from battbench.models.forecaster import Forecaster, Outlook

_LEVELS = np.linspace(0.5, 0.995, 100)
_REACH = 0.02
"""How far under its last health a curve is carried on, since tests stop at their own limits."""


@dataclass(frozen=True)
class StretchedReference(Forecaster):
    """Each reference needed some multiple of its age at this health to reach the limit.

    The answer is the median multiple. Without references, the training cells serve as them.
    Where none got that far, it is the straight line's.
    """

    def learn(self, fades: Sequence[Fade], seed: int) -> State:
        return {"ages": _ages(fades)}

    def outlook(self, state: State, x: np.ndarray, references: Sequence[Fade] = ()) -> Outlook:
        curves = _ages(references) if references else state["ages"]
        health = health_now(x)
        multiples = np.ma.masked_invalid(
            [np.interp(x[:, LIMIT], _LEVELS, a) / np.interp(health, _LEVELS, a) for a in curves]
        )
        line = np.exp(StraightLine().outlook({}, x).log_ratio)
        return bounded(np.ma.median(multiples - 1, axis=0).filled(line))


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
