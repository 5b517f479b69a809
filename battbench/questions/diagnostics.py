"""Why: a cell's resistance, coulombic efficiency, temperature and curves over its life."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from battbench.cell import Cell, Curves, Record

_CURVES, _POINTS = 6, 100
_CURVE_COLUMNS = ["cycle", "voltage_v", "capacity_ah", "dq_dv_ah_per_v"]
_BELIEVABLE_EFFICIENCY = (0.5, 1.5)
"""Beyond these, a charge and its discharge did not span the same window."""


@dataclass(frozen=True)
class Diagnostics:
    """Either table is empty if the files have nothing for it. Formation is left out.

    Attributes:
        by_cycle: `cycle`, and those that were measured of `resistance_ohm`, `temperature_c` and
            `coulombic_efficiency`, which is a discharge over the charge before it.
        curves: a few cycles from first to last: `cycle`, `voltage_v`, `capacity_ah` moved by then,
            and `dq_dv_ah_per_v`, which is positive on either leg.
        leg: whose curves they are: `discharge`, or `charge` where there are no others.
    """

    by_cycle: pd.DataFrame
    curves: pd.DataFrame
    leg: str = "discharge"


def diagnose(cell: Cell) -> Diagnostics:
    record = cell.record
    first_cycle = cell.formation_cycles + 1 if cell.formation_cycles else 0
    by_cycle = _by_cycle(record, record.cycle >= first_cycle)
    for leg, curves in (("discharge", record.discharge_curves), ("charge", record.charge_curves)):
        if curves is not None and len(rows := np.flatnonzero(curves.cycle >= first_cycle)):
            return Diagnostics(by_cycle, _curve_table(curves, _spread(curves.cycle, rows)), leg)
    return Diagnostics(by_cycle, pd.DataFrame(np.empty((0, 4)), columns=_CURVE_COLUMNS))


def _by_cycle(record: Record, is_ordinary: np.ndarray) -> pd.DataFrame:
    fields = {
        "resistance_ohm": record.resistance_ohm,
        "coulombic_efficiency": _efficiency(record),
        "temperature_c": record.temperature_mean_c,
    }
    columns = {
        name: values
        for name, values in fields.items()
        if values is not None and np.isfinite(values[is_ordinary]).any()
    }
    shown = is_ordinary & np.isfinite([*columns.values()]).any(axis=0)
    return pd.DataFrame(
        {name: own[shown] for name, own in ({"cycle": record.cycle} | columns).items()}
    )


def _efficiency(record: Record) -> np.ndarray | None:
    if record.charge_ah is None or record.quantity != "capacity" or not record.in_ah:
        return None
    with np.errstate(divide="ignore", invalid="ignore"):
        efficiency = record.discharge_ah / record.charge_ah
    lowest, highest = _BELIEVABLE_EFFICIENCY
    return np.where((efficiency > lowest) & (efficiency < highest), efficiency, np.nan)


def _spread(cycle: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A few of `rows`, as evenly over the cycles as they allow."""
    wanted = np.linspace(cycle[rows[0]], cycle[rows[-1]], _CURVES)
    return np.unique(rows[np.abs(cycle[rows] - wanted[:, None]).argmin(axis=1)])


def _curve_table(curves: Curves, rows: np.ndarray) -> pd.DataFrame:
    """Each over its own span of voltage, so that no part of a curve is made up."""
    start_v, end_v = curves.span_v[rows].astype(float).T
    voltage_v = np.linspace(start_v, end_v, _POINTS, axis=1)
    capacity_ah = np.vstack(
        [curves.at([row], own_v) for row, own_v in zip(rows, voltage_v, strict=True)]
    )
    step_v = np.abs(voltage_v[:, 1:2] - voltage_v[:, :1])
    slope = np.gradient(capacity_ah, axis=1) / step_v
    columns = np.repeat(curves.cycle[rows], _POINTS), voltage_v, capacity_ah, slope
    return pd.DataFrame(
        {name: own.ravel() for name, own in zip(_CURVE_COLUMNS, columns, strict=True)}
    )
