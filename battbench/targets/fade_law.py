"""The fade curve as two slopes joined by a smooth bend (Abdul Kadir and Spitler 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.cell import Cell
from battbench.targets.bacon_watts import search
from battbench.targets.base import Outputs, life_of, not_before_now, safe_exp
from battbench.targets.curve_target import CurveTarget
from battbench.targets.labels import cached_label, until_end_of_life

BEND_CYCLES = 50.0
_GENTLE_SLOPE = 2e-5
"""Added to a slope before its log is taken, since a fitted slope may be exactly 0."""
_MAX_LIFE = 1e5


def fade_law(
    cycle: np.ndarray, start: np.ndarray, early: np.ndarray, late: np.ndarray, knee: np.ndarray
) -> np.ndarray:
    """q(n) = q0 + m0 n + (mf - m0) d ln[(e^(n/d) + e^(Nk/d)) / (1 + e^(Nk/d))]."""
    return start + early * cycle + (late - early) * _past_knee(cycle, knee)


def _past_knee(cycle: np.ndarray, knee: np.ndarray | float) -> np.ndarray:
    scaled = knee / BEND_CYCLES
    return BEND_CYCLES * (np.logaddexp(cycle / BEND_CYCLES, scaled) - np.logaddexp(0, scaled))


def fit_fade_law(cycle: np.ndarray, health: np.ndarray) -> np.ndarray:
    """q0, m0, mf and Nk, with neither slope rising and the knee inside the record."""
    from scipy.optimize import nnls

    def fit(knee: Sequence[float]) -> tuple[np.ndarray, float]:
        past = _past_knee(cycle, knee[0])
        return nnls(np.column_stack([np.ones(len(cycle)), past - cycle, -past]), health)

    knee = search(lambda knee: fit(knee)[1], np.linspace(1, cycle[-1], 30))
    start, early_fall, late_fall = fit(knee.tolist())[0]
    return np.array([start, -early_fall, -late_fall, knee[0]])


@dataclass(frozen=True)
class FadeLaw(CurveTarget):
    """The law's starting health, and the logs of its two rates of fade and of its knee's cycle."""

    @property
    def size(self) -> int:
        return 4

    def encode(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        self.check_cell(cell)
        start, early, late, knee = cached_label(cell, _parameters)
        logs = np.log([_GENTLE_SLOPE - early, _GENTLE_SLOPE - late, knee])
        return np.tile(np.r_[start, logs], (len(anchors), 1))

    def decode(self, encoded: np.ndarray, anchors: np.ndarray) -> Outputs:
        parameters = _natural(encoded.T)
        low, high = np.zeros(len(encoded)), np.full(len(encoded), _MAX_LIFE)
        for _ in range(40):  # The law never rises, so bisection finds its one crossing.
            middle = (low + high) / 2
            alive = fade_law(middle, *parameters) >= self.end_of_life
            low, high = np.where(alive, middle, low), np.where(alive, high, middle)
        return {"cycle_life": not_before_now(high, anchors), "law_knee": parameters[3]}

    def truth(self, cell: Cell, anchors: np.ndarray) -> Outputs:
        knee = np.full(len(anchors), cached_label(cell, _parameters)[3])
        return {"cycle_life": life_of(cell, anchors), "law_knee": knee}

    def curves(self, encoded: np.ndarray, anchor: np.void, cycles: np.ndarray) -> Outputs:
        health = np.maximum(fade_law(cycles, *_natural(encoded)), self.end_of_life)
        return {"discharge_ah": self.base_ah(anchor) * health}


def _natural(encoded: np.ndarray) -> list[np.ndarray]:
    slopes = np.minimum(_GENTLE_SLOPE - safe_exp(encoded[1:3]), 0)
    return [encoded[0], *slopes, safe_exp(encoded[3])]


def _parameters(cell: Cell) -> np.ndarray:
    if cell.censored:
        return np.full(4, np.nan)
    cycle, capacity_ah = until_end_of_life(cell, "discharge_ah")
    return fit_fade_law(cycle, capacity_ah / cell.record.base_ah)
