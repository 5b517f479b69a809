"""The health indicators of Couture (2022)."""

from dataclasses import dataclass

import numpy as np

from battbench.base.charging import FAST_CHARGE_END, charge_c_rate
from battbench.cell import Record
from battbench.errors import check_count
from battbench.inputs.base import Axis, CurveInput

_CURVE_POINTS = 200
_LFP_CLIMB_V, _OXIDE_CLIMB_V = (3.15, 3.3), (3.75, 3.9)
"""The thesis's window, and one as wide for the chemistries that start a charge above it."""


@dataclass(frozen=True)
class Indicators(CurveInput):
    """(12,) for a window of cycles that ends now, or (10,) for one cycle, which shows no change.

    Without time series, the protocol's mean fast-charging rate stands in for the mean current,
    and the charge time for the time that the voltage takes to climb from 3.15 to 3.3 V.
    """

    window: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("input.window", self.window)

    def __call__(self, view: Record) -> np.ndarray:
        return np.array(list(self._named(view).values()))

    def axes(self, view: Record) -> tuple[Axis, ...]:
        return (Axis("indicator", list(self._named(view))),)

    def _named(self, view: Record) -> dict[str, float]:
        curves = view.curves(self.leg)
        voltage_v = curves.grid_v(_CURVE_POINTS)
        capacity = curves.at([-1], voltage_v)[0] / view.nominal_ah
        slope = np.gradient(capacity, voltage_v[1] - voltage_v[0])
        values = _charging(view) | {
            "health": view.latest("discharge_ah") / view.nominal_ah,
            "resistance_ohm": view.latest("resistance_ohm"),
            "temperature_max_c": view.latest("temperature_max_c"),
            "temperature_mean_c": view.latest("temperature_mean_c"),
            "dq_dv_mean": slope.mean(),
            "dq_dv_deviation": slope.std(),
            "q_mean": capacity.mean(),
            "q_deviation": capacity.std(),
        }
        for leg in ("charge", "discharge") if self.window > 1 else ():
            cycle, capacity_ah = view.measured(f"{leg}_ah")
            shown = capacity_ah[cycle > view.cycle[-1] - self.window] / view.nominal_ah
            values[f"{leg}_change"] = shown[-1] - shown[0] if len(shown) else np.nan
        return values


def _charging(view: Record) -> dict[str, float]:
    if view.series is None or not len(view.series.cycle):
        rates_c = charge_c_rate(view.protocol, np.linspace(0, FAST_CHARGE_END, 80, endpoint=False))
        return {"current_c": rates_c.mean(), "charge_time_s": view.latest("charge_time_s")}
    time_s, current_a, voltage_v = view.series.trace(-1)
    mean_a = np.trapezoid(np.abs(current_a), time_s) / time_s[-1] if time_s[-1] > 0 else np.nan
    charging, climb_s = current_a > 0, np.nan
    if charging.any():
        reached_v = np.maximum.accumulate(voltage_v[charging])
        window_v = _OXIDE_CLIMB_V if reached_v[-1] > _OXIDE_CLIMB_V[1] else _LFP_CLIMB_V
        climb_s = np.ptp(np.interp(window_v, reached_v, time_s[charging]))
    return {"current_c": mean_a / view.nominal_ah, "charge_time_s": climb_s}
