"""The flagship's input: features that resist broken curves and assume no voltage range."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.inputs.base import Axis, CurveInput, reference_cycle

CHANGE = ("dq_spread", "dq_deepest", "dq_mean", "dq_tail_spread", "dq_recent_spread", "dv_spread")
SHAPE = ("dq_skewness", "dq_kurtosis")
CAPACITY = ("health_first", "health_rise", "health_now", "health_recent_slope")
NEW_CELL = ("mean_voltage_v", "peak_dq_dv", "held_charge")
CONDITIONS = ("resistance_ohm", "resistance_change_ohm", "temperature_c", "charge_time")
NAMES = ("log_cycle", *CHANGE, *SHAPE, *CAPACITY, *NEW_CELL, *CONDITIONS)

_POINTS = 300
_MEDIAN_CURVES = 9
_REFERENCE_CYCLE = 10
_SLOPE_UNIT = 3e-5


@dataclass(frozen=True)
class EarlyLife(CurveInput):
    """(20,): the values of `NAMES`, with NaN for what the cell lacks.

    Every curve is the median of up to nine neighbours, so a broken one that cleaning missed has no
    say. Curves are compared from where the cell has moved 1% of its charge, so it does not matter
    how far above that its record begins. Sizes of changes are logarithms.
    """

    def __call__(self, view: Record) -> np.ndarray:
        values = {"log_cycle": np.log(max(view.cycle[-1], 1))}
        values |= self._from_curves(view) | _from_capacity(view) | _from_conditions(view)
        return np.array([values.get(name, np.nan) for name in NAMES])

    def axes(self, view: Record) -> tuple[Axis, ...]:
        return (Axis("feature", NAMES),)

    def _from_curves(self, view: Record) -> dict[str, float]:
        curves = view.curves(self.leg)
        count = len(curves.cycle)
        width = int(np.clip(count // 3, 1, _MEDIAN_CURVES))

        def around(row: int, voltage_v: np.ndarray) -> np.ndarray:
            first = int(np.clip(row - width // 2, 0, count - width))
            capacity_ah = curves.at(np.arange(first, first + width), voltage_v)
            return np.median(capacity_ah, axis=0) / view.nominal_ah

        reference = curves.row_at(reference_cycle(view, _REFERENCE_CYCLE))
        voltage_v = curves.grid_v(_POINTS)
        rising = np.maximum.accumulate(around(reference, voltage_v))
        voltage_v = np.linspace(
            np.interp(0.01 * rising[-1], rising, voltage_v), voltage_v[-1], _POINTS
        )
        early, middle, late = (around(row, voltage_v) for row in (reference, count // 2, count))

        gained = np.maximum(np.gradient(early), 0) + 1e-12
        values = {
            "mean_voltage_v": gained @ voltage_v / gained.sum(),
            "peak_dq_dv": _log(
                np.convolve(gained, np.ones(5) / 5).max() / (voltage_v[1] - voltage_v[0])
            ),
            "held_charge": view.earliest("discharge_ah", 15) / view.nominal_ah - early[-1],
        }
        change = late - early
        if not change.std():
            return values
        centred = (change - change.mean()) / change.std()
        charges = np.linspace(0.05, 0.95, 19) * min(early[-1], late[-1])
        early_v, late_v = (
            np.interp(charges, np.maximum.accumulate(q), voltage_v) for q in (early, late)
        )
        return values | {
            "dq_spread": _log(change.std()),
            "dq_deepest": _log(change.min()),
            "dq_mean": _log(np.abs(change).mean()),
            "dq_tail_spread": _log(change[_POINTS // 3 :].std()),
            "dq_recent_spread": _log((late - middle).std()),
            "dv_spread": _log((late_v - early_v).std()),
            "dq_skewness": np.mean(centred**3),
            "dq_kurtosis": _log(np.mean(centred**4)),
        }


def _log(value: float) -> float:
    return np.log(abs(value) + 1e-5)


def _from_capacity(view: Record) -> dict[str, float]:
    cycle, capacity_ah = view.measured("discharge_ah")
    if not len(cycle):
        return {}
    # The MATR extract begins at cycle 2, and a first cycle is often unlike the rest.
    skipped = int(cycle[0] < 2 and len(cycle) > 1)
    cycle, health = cycle[skipped:], capacity_ah[skipped:] / view.nominal_ah
    values = {"health_first": health[0], "health_now": np.median(health[-5:])}
    if len(cycle) >= 4:
        half = len(cycle) // 2
        slope = np.polyfit(cycle[half:], health[half:], 1)[0]
        values["health_rise"] = np.sort(health)[-3] - health[0]
        values["health_recent_slope"] = np.arcsinh(slope / _SLOPE_UNIT)
    return values


def _from_conditions(view: Record) -> dict[str, float]:
    resistance_ohm = view.latest("resistance_ohm", 9)
    return {
        "resistance_ohm": resistance_ohm,
        "resistance_change_ohm": resistance_ohm - view.earliest("resistance_ohm", 9),
        "temperature_c": view.latest("temperature_mean_c", 50),
        "charge_time": _log(view.earliest("charge_time_s", 5)),
    }
