"""The pickles of BatteryML and BatteryLife: one dictionary for each cell."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers import limits
from battbench.data.cyclers.columns.table import Table, from_arrays
from battbench.data.cyclers.opening import decoding
from battbench.data.cyclers.opening.unpickling import Array, plain_data
from battbench.data.cyclers.options import Options, flag
from battbench.errors import UserError

_NEEDED = ("time_in_s", "current_in_A", "voltage_in_V")
_OPTIONAL = ("charge_capacity_in_Ah", "discharge_capacity_in_Ah", "temperature_in_C")
_RESISTANCE = "internal_resistance_in_ohm"
_SAME_RATIO = 0.03
_FEW_SKIPPED = 1.05
_RATED_AH = {"RWTH": 1.85, "SNL_18650_NCA_25C_20-80": 3.2}
"""BatteryLife's labels use these in place of what those cells' files state."""


def read_pickle(path: Path, options: Options) -> Table:
    content = _content(path)
    size_bytes, cell = len(content), plain_data(content)
    del content
    cycles = _items(cell.get("cycle_data")) if isinstance(cell, dict) else []
    if not len(cycles) or not all(isinstance(cycle, dict) for cycle in cycles):
        raise UserError(
            "It is a pickle, but not a cell of BatteryML or BatteryLife: a dictionary with a list "
            "of cycles under 'cycle_data'. Save the data as CSV."
        )
    columns, notes = _columns(cycles, size_bytes)
    nominal_ah = _number(cell.get("nominal_capacity_in_Ah"))
    window = _soc_window(cell.get("SOC_interval"))
    if isinstance(name := cell.get("cell_id"), str) and name.startswith("MATR"):
        notes += _currents_from_rates(columns, nominal_ah)
    if (spent := _number(cell.get("already_spent_cycles"))) > 0:
        notes.append(
            Note.warning(
                "earlier_cycles_missing",
                f"it had run {spent:g} cycles before these, which are not counted; to count them, "
                f"give its life with {flag('cell_table', 'FILE')}",
            )
        )
    if (last := _number(cycles[-1].get("cycle_number"))) > _FEW_SKIPPED * len(cycles) + 1:
        notes.append(
            Note.warning(
                "cycles_missing",
                f"its {len(cycles)} cycles are numbered up to {last:g}, but counted by their "
                f"place; if the others ran, give its life with {flag('cell_table', 'FILE')}",
            )
        )
    if window:
        rated = (
            ah
            for start, ah in _RATED_AH.items()
            if isinstance(name, str) and name.startswith(start)
        )
        nominal_ah = next(rated, nominal_ah)
        text = (
            f"it is cycled from {window[0]:.0%} to {window[1]:.0%} of its charge, so its end of "
            "life is a share of that window of the nominal capacity"
        )
        notes.append(Note.info("soc_window", text))
    table = from_arrays("batteryml", columns, options)
    # Their `time_in_s` holds minutes for MATR, and milliseconds for RWTH.
    return replace(
        table,
        notes=table.notes + notes,
        is_whole_cell=True,
        nominal_ah=nominal_ah if 0 < nominal_ah < np.inf else np.nan,
        doubted=("time",),
        soc_window=window,
    )


def _soc_window(interval: Any) -> tuple[float, float] | None:
    """None for whole cycles, which some files write as an empty window."""
    ends = sorted(_floats(interval, 2).tolist())
    return (ends[0], ends[1]) if 0 <= ends[0] < ends[1] <= 1 and ends[1] - ends[0] < 1 else None


def _content(path: Path) -> bytes:
    """Its bytes, out of gzip if need be, which is given up as soon as it passes a limit."""
    packed_bytes = path.stat().st_size
    limits.check_in_memory(packed_bytes)
    content = io.BytesIO()
    with decoding.opened(path) as file:
        while piece := file.read(decoding.CHUNK_BYTES):
            content.write(piece)
            limits.check_in_memory(content.tell())
            limits.check_packing(packed_bytes, content.tell())
    return content.getvalue()


def _columns(cycles: Any, size_bytes: int) -> tuple[dict[str, np.ndarray], list[Note]]:
    lengths = [{len(_items(cycle.get(name))) for name in _NEEDED} for cycle in cycles]
    whole = [len(own) == 1 and 0 not in own for own in lengths]
    rows = [min(own) for own, is_whole in zip(lengths, whole, strict=True) if is_whole]
    cycles = [cycle for cycle, is_whole in zip(cycles, whole, strict=True) if is_whole]
    if not cycles:
        raise UserError(f"None of its cycles has {', '.join(_NEEDED)} of one length.")
    if sum(rows) > size_bytes:
        raise UserError("Its cycles repeat the same lists, and hold more rows than it has bytes.")
    columns = {"cycle": np.repeat(np.arange(1.0, len(cycles) + 1), rows)}
    for name in (*_NEEDED, *_OPTIONAL):
        pieces = [
            _floats(cycle.get(name), count) for cycle, count in zip(cycles, rows, strict=True)
        ]
        columns[name] = np.concatenate(pieces)
    columns[_RESISTANCE] = np.repeat([_number(cycle.get(_RESISTANCE)) for cycle in cycles], rows)
    kept = {name: own for name, own in columns.items() if name in _NEEDED or np.isfinite(own).any()}
    lost = whole.count(False)
    return kept, [
        Note.info("damaged_rows", f"{lost} cycles have no whole time series: left out")
    ] * bool(lost)


def _currents_from_rates(columns: dict[str, np.ndarray], nominal_ah: float) -> list[Note]:
    """MATR's current is a C-rate, in which its discharges are at 4."""
    drawn = -columns["current_in_A"][columns["cycle"] == 1]
    if not (nominal_ah > 0 and (np.abs(drawn / 4 - 1) < _SAME_RATIO).any()):
        return []
    if abs(np.median(drawn[drawn > 0.9 * 4]) / 4 - 1) > _SAME_RATIO:
        return []
    columns["current_in_A"] *= nominal_ah
    return [
        Note.info(
            "unit_from_data",
            f"'current_in_A' holds MATR's C-rates: multiplied by {nominal_ah:g} Ah",
        )
    ]


def _items(value: Any) -> Any:
    if isinstance(value, Array):
        return value.values
    return value if isinstance(value, list | tuple) else []


def _floats(value: Any, count: int) -> np.ndarray:
    """NaN for what is missing. It never looks into nested lists, which may be of any size."""
    items = _items(value)
    if len(items) != count:
        return np.full(count, np.nan)
    if isinstance(items, np.ndarray):
        return items.astype(float)
    try:
        return np.fromiter(items, float, count)
    except (TypeError, ValueError):
        return np.fromiter(map(_number, items), float, count)


def _number(value: Any) -> float:
    if isinstance(value, Array) and len(value.values) == 1:
        value = value.values[0]
    return float(value) if isinstance(value, int | float | np.number) else np.nan
