"""Writes a cell's time series as a plain CSV, which reads back to the same cycles and curves."""

from pathlib import Path

import numpy as np
import pandas as pd

from battbench.base.files import atomic_path
from battbench.cell import Cell, Record, Trace
from battbench.data.summarise import integrate
from battbench.errors import UserError

_FIGURES = {
    "resistance_ohm": "resistance_ohm",
    "temperature_mean_c": "cycle_mean_temperature_c",
    "temperature_max_c": "cycle_max_temperature_c",
}


def export_csv(cell: Cell, path: str | Path) -> None:
    """Write the cycles of `cell` that have a time series, under their own numbers.

    The file does not hold the nominal capacity, conditions or life: those go in a cell table.
    """
    with atomic_path(Path(path)) as scratch:
        to_frame(cell).to_csv(scratch, index=False, lineterminator="\n")


def to_frame(cell: Cell) -> pd.DataFrame:
    record, series = cell.record, cell.record.series
    if series is None or not series.has_discharge or not len(series.cycle):
        raise UserError(f"Cell {cell.id} has no time series of whole cycles to export.")
    traces = [series.trace(row) for row in range(len(series.cycle))]
    rows = np.searchsorted(record.cycle, series.cycle)
    lengths = [len(trace.time_s) for trace in traces]
    starts_s = np.cumsum([0.0, *(float(trace.time_s[-1]) for trace in traces[:-1])])
    times_s = [
        start + trace.time_s.astype(float) for start, trace in zip(starts_s, traces, strict=True)
    ]
    columns = {
        "time_s": np.concatenate(times_s).round(6),
        "current_a": np.concatenate([trace.current_a for trace in traces]),
        "voltage_v": np.concatenate([trace.voltage_v for trace in traces]),
        "discharge_number": np.repeat(series.cycle, lengths),
    }
    for leg in ("charge", "discharge"):
        counters = [_counter_ah(record, *pair, leg) for pair in zip(rows, traces, strict=True)]
        columns[f"{leg}_capacity_ah"] = np.concatenate(counters).astype(np.float32)
    for field, name in _FIGURES.items():
        if len(record.measured(field)[0]):
            columns[name] = np.repeat(getattr(record, field)[rows], lengths).astype(np.float32)
    if record.date is not None:
        to_go_s = np.concatenate([trace.time_s[-1] - trace.time_s for trace in traces])
        columns["date"] = np.repeat(record.date[rows], lengths) - to_go_s.round().astype("m8[s]")
    return pd.DataFrame(columns)


def _counter_ah(record: Record, row: int, trace: Trace, leg: str) -> np.ndarray:
    """The integral of the current, scaled to the capacity that the cycler counted."""
    sign = 1 if leg == "charge" else -1
    moved_ah = integrate(trace.time_s.astype(float), trace.current_a)
    counter_ah = np.cumsum(np.maximum(sign * moved_ah, 0))
    totals_ah = getattr(record, f"{leg}_ah")
    if totals_ah is None or not np.isfinite(totals_ah[row]) or counter_ah[-1] <= 0:
        return counter_ah
    return counter_ah * totals_ah[row] / counter_ah[-1]
