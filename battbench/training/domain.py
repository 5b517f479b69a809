"""What the training cells were like, so that a model can tell when a cell is unlike them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from battbench.base.charging import charge_c_rate
from battbench.cell import Record
from battbench.training.samples import Samples

_MAX_STAGES = 16
_MIN_STAGE_SAMPLES = 8
_DISTANCE_MARGIN = 2.0
"""An input is far if it is this many times as far out as the farthest training input."""
_EARLY_CYCLES = 9


def _voltage_at(view: Record, share: float) -> float:
    """The voltage at which the early discharges had given this share of their charge."""
    curves = view.discharge_curves
    if curves is None or not len(curves.cycle):
        return np.nan
    voltage_v = curves.grid_v(200)
    capacity_ah = np.maximum.accumulate(curves.at([min(2, len(curves.cycle) - 1)], voltage_v)[0])
    return (
        voltage_v[-1] if share == 1 else np.interp(share * capacity_ah[-1], capacity_ah, voltage_v)
    )


def _first_known(*values: float) -> float:
    return next((value for value in values if np.isfinite(value)), np.nan)


def _charge_c(view: Record) -> float:
    measured_c = view.earliest("charge_a", _EARLY_CYCLES) / view.nominal_ah
    if measured_c > 0:
        return measured_c
    steps_c = charge_c_rate(view.protocol, np.linspace(0, 1, 100))
    return _first_known(steps_c.mean(), view.set_point("charge_c"))


def _discharge_c(view: Record) -> float:
    measured_c = view.earliest("discharge_a", _EARLY_CYCLES) / view.nominal_ah
    return _first_known(measured_c, view.set_point("discharge_c"))


def _temperature_c(view: Record) -> float:
    measured_c = view.earliest("temperature_mean_c", _EARLY_CYCLES)
    return _first_known(measured_c, view.set_point("temperature_c"))


class _Condition(NamedTuple):
    """A fact about a test, and how far outside the training range it may lie."""

    text: str
    unit: str
    measure: Callable[[Record], float]
    share: float = 0.0
    margin: float = 0.0


CONDITIONS = (
    _Condition("nominal capacity", " Ah", lambda view: view.nominal_ah, share=0.1),
    _Condition(
        "first capacity",
        "% of nominal",
        lambda view: 100 * view.earliest("discharge_ah", _EARLY_CYCLES) / view.nominal_ah,
        margin=1.5,
    ),
    _Condition(
        "mid-discharge voltage, which shows the chemistry,",
        " V",
        lambda v: _voltage_at(v, 0.5),
        margin=0.08,
    ),
    _Condition("cut-off voltage", " V", lambda view: _voltage_at(view, 1), margin=0.1),
    _Condition("discharge rate", "C", _discharge_c, share=0.15),
    _Condition("mean charging rate", "C", _charge_c, share=0.2),
    _Condition("temperature", " °C", _temperature_c, margin=5),
)
"""Saved models keep their ranges in this order, so a new condition goes at the end."""


@dataclass(frozen=True)
class Domain:
    """The range of the training cells' conditions, and of their inputs at stages of life.

    Attributes:
        ranges: (conditions, 2), NaN where no training cell tells.
        cycles: (stages,) the cycles of the stages, from the first trained on to the last.
        mean, deviation: (stages, values) of the flattened inputs at each stage.
        reach: (stages,) how far out the farthest training input is.
    """

    ranges: np.ndarray
    cycles: np.ndarray
    mean: np.ndarray
    deviation: np.ndarray
    reach: np.ndarray

    @classmethod
    def of(cls, samples: Samples) -> Self:
        views = [cell.view(int(samples.cycle[rows[-1]])) for cell, rows in samples.rows.items()]
        values = np.array([[condition.measure(view) for view in views] for condition in CONDITIONS])
        ranges = np.column_stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)])

        cycles = np.unique(samples.cycle)
        cycles = cycles[np.linspace(0, len(cycles) - 1, min(len(cycles), _MAX_STAGES)).astype(int)]
        stages = []
        for cycle in cycles:
            gap = np.abs(samples.cycle - cycle)
            x = samples.x[gap <= np.sort(gap)[:_MIN_STAGE_SAMPLES].max()]
            x = x.reshape(len(x), -1).astype(np.float32)
            count = np.isfinite(x).sum(axis=0, dtype=np.float32)
            with np.errstate(invalid="ignore"):
                mean = np.nansum(x, axis=0) / count
                deviation = np.sqrt(np.nansum((x - mean) ** 2, axis=0) / count)
            stages.append((mean, deviation, _distance(x, mean, deviation).max()))
        return cls(ranges, cycles, *map(np.array, zip(*stages, strict=True)))

    def differences(self, view: Record, x: np.ndarray, cycle: int) -> list[str]:
        """The ways in which a cell, with input `x` at `cycle`, is unlike the training cells."""
        found = []
        for condition, (low, high) in zip(CONDITIONS, self.ranges, strict=False):
            value, share, margin = condition.measure(view), condition.share, condition.margin
            if value < low * (1 - share) - margin or value > high * (1 + share) + margin:
                known = " to ".join(dict.fromkeys([f"{low:.3g}", f"{high:.3g}"]))
                found.append(
                    f"its {condition.text} is {value:.3g}{condition.unit}, against "
                    f"{known}{condition.unit} in training"
                )
        # Inputs grow with age, so between two stages a cell need only be near one of them.
        after = int(np.searchsorted(self.cycles, cycle))
        stages = {min(after, len(self.cycles) - 1), max(after - 1, 0)}
        flat = x.reshape(1, -1)
        times = min(
            _distance(flat, self.mean[s], self.deviation[s])[0] / max(self.reach[s], 1)
            for s in stages
        )
        if times > _DISTANCE_MARGIN:
            found.append(f"its input is {times:.1f} times as far out as any training cell's")
        return found


def _distance(x: np.ndarray, mean: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """The RMS of each row's z-scores, over the values that it has and that vary in training."""
    varies = deviation > 1e-5 * np.abs(mean)
    scores = (x[:, varies] - mean[varies]) / deviation[varies]
    return np.sqrt(np.nansum(scores**2, axis=1) / np.maximum(np.isfinite(scores).sum(axis=1), 1))
