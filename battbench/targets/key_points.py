"""Capacity and resistance curves through their knees and elbows (Strange and dos Reis 2021)."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Cell
from battbench.targets.bacon_watts import bacon_watts, line_plus_exponential
from battbench.targets.base import Outputs, not_before_now, safe_exp
from battbench.targets.curve_target import CurveTarget
from battbench.targets.labels import cached_label, for_every_sample, until_end_of_life

CYCLES = ["cycle_life", "knee_onset", "knee_point", "elbow_onset", "elbow_point"]
CAPACITIES = ["knee_onset_ah", "knee_point_ah"]
RESISTANCES = ["elbow_onset_ohm", "elbow_point_ohm", "end_of_life_ohm"]
NAMES = CYCLES + CAPACITIES + RESISTANCES
_MIN_CYCLES = 10
_WHOLE_LIFE = 0.9
"""A resistance record must reach this share of the life for its elbow to be known."""
_LINEAR_CYCLES = 100.0


@dataclass(frozen=True)
class KeyPoints(CurveTarget):
    """Cycles to each point, and the loss of capacity and rise of resistance by then.

    A point may already be past, so cycles are learnt through asinh, a logarithm with a sign.
    Outputs are absolute: cycle numbers, Ah and ohm.
    """

    @property
    def size(self) -> int:
        return len(NAMES)

    def encode(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        self.check_cell(cell)
        points = cached_label(cell, fit_key_points)
        cycles, capacities, resistances = np.split(points, [len(CYCLES), -len(RESISTANCES)])
        at = anchors[:, None]
        return np.hstack(
            [
                np.arcsinh((cycles - at["cycle"]) / _LINEAR_CYCLES),
                (at["capacity_ah"] - capacities) / at["nominal_ah"],
                resistances / at["resistance_ohm"] - 1,
            ]
        )

    def decode(self, encoded: np.ndarray, anchors: np.ndarray) -> Outputs:
        ahead, lost, risen = np.split(encoded, [len(CYCLES), -len(RESISTANCES)], axis=1)
        at = anchors[:, None]
        cycles = at["cycle"] + _LINEAR_CYCLES * (safe_exp(ahead) - safe_exp(-ahead)) / 2
        cycles[:, 0] = not_before_now(cycles[:, 0], anchors)
        for onset, point in ((1, 2), (3, 4)):
            cycles[:, point] = np.clip(cycles[:, point], 1, cycles[:, 0])
            cycles[:, onset] = np.clip(cycles[:, onset], 1, cycles[:, point])
        capacities = at["capacity_ah"] - lost * at["nominal_ah"]
        points = np.hstack([cycles, capacities, (1 + risen) * at["resistance_ohm"]])
        return dict(zip(NAMES, points.T, strict=True)) | _remaining(cycles[:, 0], anchors)

    def truth(self, cell: Cell, anchors: np.ndarray) -> Outputs:
        truth = for_every_sample(NAMES, cached_label(cell, fit_key_points), len(anchors))
        return truth | _remaining(truth["cycle_life"], anchors)

    def curves(self, encoded: np.ndarray, anchor: np.void, cycles: np.ndarray) -> Outputs:
        at = {
            name: values[0]
            for name, values in self.decode(encoded[None], np.array([anchor])).items()
        }
        ends = {"ah": self.end_of_life * self.base_ah(anchor), "ohm": at["end_of_life_ohm"]}

        def through(bend: str, unit: str, now: float) -> np.ndarray:
            bends = [
                (at[f"{bend}_{kind}"], at[f"{bend}_{kind}_{unit}"]) for kind in ("onset", "point")
            ]
            points = [(anchor["cycle"], now), *bends, (at["cycle_life"], ends[unit])]
            return _line_then_spline(np.array(points), cycles)

        return {
            "discharge_ah": through("knee", "ah", anchor["capacity_ah"]),
            "resistance_ohm": through("elbow", "ohm", anchor["resistance_ohm"]),
        }


def _remaining(life: np.ndarray, anchors: np.ndarray) -> Outputs:
    return {"remaining_life": life - anchors["cycle"]}


def fit_key_points(cell: Cell) -> np.ndarray:
    """The true values of `NAMES`; NaN for a censored cell, whose knee may be yet to come."""
    knee = _bend(cell, "discharge_ah", rising=False)
    elbow = _bend(cell, "resistance_ohm", rising=True)
    return np.r_[cell.cycle_life or np.nan, knee[:2], elbow[:2], knee[2:4], elbow[2:]]


def _bend(cell: Cell, name: str, rising: bool) -> np.ndarray:
    """The cycles of onset and point, then the smoothed values at those and at the end of life."""
    cycle, values = until_end_of_life(cell, name)
    if not cell.cycle_life or len(cycle) < _MIN_CYCLES or cycle[-1] < _WHOLE_LIFE * cell.cycle_life:
        return np.full(5, np.nan)
    smooth = line_plus_exponential(cycle, values, rising)
    (point,) = bacon_watts(cycle, smooth)
    onset = min(bacon_watts(cycle, smooth, bends=2)[0], point)
    return np.r_[onset, point, np.interp([onset, point, cell.cycle_life], cycle, smooth)]


def _line_then_spline(points: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """A line to the onset, then the cubic spline through all points, and level after the last."""
    from scipy.interpolate import CubicSpline

    if not np.isfinite(points).all():
        return np.full(len(cycles), np.nan)
    at, values = points.T
    # A point that is past, or nearly on top of the next, would make the spline swing.
    gap = 0.02 * (at[-1] - at[0])
    kept = np.r_[True, (at[1:-1] > at[0] + gap) & (at[2:] > at[1:-1] + gap), True]
    curve = CubicSpline(at[kept], values[kept])(np.minimum(cycles, at[-1]))
    return np.where(kept[1] & (cycles < at[1]), np.interp(cycles, at[:2], values[:2]), curve)
