"""Asks whether what was read could be true of a battery. Every format passes through here.

What the file settles is corrected with a note. What it does not is named, with the flag for it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Record
from battbench.data.cyclers.checks import glitches, signs
from battbench.data.cyclers.checks.witnesses import STEP_S, assumed, correct
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import UNITS, celsius, shown
from battbench.errors import UserError

if TYPE_CHECKING:  # A cell from the cache is checked too, and need not wait for pandas.
    from battbench.data.cyclers.columns.table import Table

CELL_V = 6.0
PACK_V = 1600.0
"""No one cell is over the first, and no pack over the second."""
LARGEST_AH = 700.0
"""Few cells hold more, and a small one whose mAh were taken for Ah does."""
TEMPERATURE_C = (-100.0, 400.0)
_KELVIN = (230.0, 380.0)
_FIRST_ROWS = 10
_SAMPLED_ROWS = 5000
_LIKELY_PACK_V = 1000.0
_RACK_FROM_A = 5.0
_DEEPEST_PACK = 0.3
_REVERSED_V = -1.5
_STILL_V = 0.02
_FLAT_ROWS = 5
_FROZEN_S = 600.0
_REAL_SHARE = 0.1
_PACK_FROM_V = 100.0
_SMALLEST_PACK_A = 0.1
_FULL_SWING_V = 0.5
_JUDGED_CYCLES = 5
_UNDRIVEN_V = 0.05
_JUDGED_ROWS = 2000
_COARSEST_TICK_S = 90.0


def settle_voltage(table: Table, units: dict[str, str], options: Options) -> None:
    """Correct a unit of voltage under which no cell or pack could have these values."""
    if any(role == "voltage" and unit for role, _, unit in options.columns):
        return
    voltage, size_v = table.values["voltage"], UNITS["voltage"].get(units["voltage"], 1.0)
    first = np.abs(voltage[:_FIRST_ROWS])
    if size_v == 1.0 and first.max() <= CELL_V and first.any():
        return
    spread = np.abs(voltage[:: len(voltage) // _SAMPLED_ROWS + 1])
    if not spread.any():
        return
    low_v, high_v = size_v * np.quantile(spread[spread > 0], [0.05, 0.95])
    if size_v == 1e-3 and 1e-3 < high_v < 1e-3 * CELL_V and voltage.min() >= 0:
        unit = "v"
    elif size_v == 1.0 and high_v > 1e3 * PACK_V:
        unit = "uv"
    elif size_v == 1.0 and high_v > _PACK_FROM_V and _is_no_pack(table, units, low_v, high_v):
        unit = "mv"
    else:
        return
    if units["voltage"]:
        correct(table, units, "voltage", unit, f"its values of up to {high_v / size_v:.4g}")
    else:
        units["voltage"] = unit
        name = table.header.columns["voltage"].name
        table.notes.append(assumed(name, "voltage", shown("voltage", unit)))


def _is_no_pack(table: Table, units: dict[str, str], low_v: float, high_v: float) -> bool:
    """Too high for one, falling too far for one, or with too little current for one."""
    if high_v > (PACK_V if units["voltage"] else _LIKELY_PACK_V) or low_v < _DEEPEST_PACK * high_v:
        return True
    if not (unit := units.get("current")):
        return False
    peak_a = UNITS["current"][unit] * np.abs(table.values["current"]).max()
    return bool(0 < peak_a < (_RACK_FROM_A if high_v > _LIKELY_PACK_V else _SMALLEST_PACK_A))


def check_channels(table: Table) -> None:
    """Mend or name the readings of a sensor that is reversed, glitches or has gone dead."""
    values = table.values
    if "counter_electrode" in values:
        _take_both_electrodes(table)
    if np.median(values["voltage"][:_FIRST_ROWS]) < _REVERSED_V and values["voltage"].max() <= 0:
        values["voltage"] *= -1
        table.notes.append(
            Note.info(
                "voltage_reversed",
                f"{table.name('voltage')} is negative throughout: turned round",
            )
        )
    if "current" in values:
        _mend_glitches(table)
        _check_voltage_is_live(table)
    if "temperature" in values:
        _check_temperature(table)


def check_integral(table: Table) -> None:
    """With no counter to go by, a capacity is only as good as the time and the current."""
    _check_current_is_live(table)
    steps_s = np.diff(table.values["time"][-_JUDGED_ROWS:])
    ticks_s = steps_s[steps_s > 0]
    if 0 < len(ticks_s) < len(steps_s) / 2 and np.median(ticks_s) > _COARSEST_TICK_S:
        table.notes.append(
            Note.warning(
                "coarse_time",
                f"its time has too few digits, and moves in leaps of {np.median(ticks_s):.0f} s, "
                "so capacities are rough; export it again, or use "
                f"{flag('columns', 'time=NAME:s')}",
            )
        )


def _check_current_is_live(table: Table) -> None:
    """At rest the voltage relaxes. If it goes on the way that the load drove it, current flows."""
    current_a, voltage_v = table.values["current"], signs.per_cell_v(table.values["voltage"])
    starts, stops = signs.runs(current_a)
    is_long = stops - starts >= _FLAT_ROWS
    rests = 1 + np.flatnonzero((current_a[starts[1:]] == 0) & is_long[1:] & is_long[:-1])
    loaded, start, stop = starts[rests - 1], starts[rests], stops[rests]
    rows = [loaded, start - 1, start, (start + stop) // 2, stop - 1]
    driven_v, lifted_v, *onward_v = np.diff(voltage_v[rows], axis=0) * np.sign(current_a[loaded])
    is_dead = (driven_v > _UNDRIVEN_V) & (lifted_v >= 0) & (np.min(onward_v, axis=0) > _STILL_V)
    if is_dead.any():
        table.notes.append(
            Note.warning(
                "current_dead",
                f"{table.name('current')} is 0 from data row {start[is_dead][0] + 1} while the "
                "voltage goes on as under load, so the capacity there is too low; export the "
                f"capacity too, or name another column with {flag('columns', 'current=NAME:A')}",
            )
        )


def check_cycles(record: Record, is_rated: bool, notes: list[Note]) -> None:
    """Name a size or a length of the first discharges that no battery has."""
    capacity_ah = record.discharge_ah[:_JUDGED_CYCLES]
    if record.unit != "Ah" or not np.isfinite(capacity_ah).any():
        return
    curves = record.discharge_curves
    spans_v = np.zeros((1, 2)) if curves is None else curves.span_v[:_JUDGED_CYCLES]
    if not is_rated and np.nanmedian(capacity_ah) > LARGEST_AH and spans_v.max() < CELL_V:
        role = "discharge=:mAh" if record.series is None else "current=:mA"
        notes.append(
            Note.warning(
                "implausible_capacity",
                f"a discharge of {np.nanmedian(capacity_ah):.4g} Ah is more than nearly any cell "
                f"holds; give the right unit as in {flag('columns', role)}, or confirm it with "
                "--nominal-ah",
            )
        )
    if record.series is None or record.discharge_a is None:
        return
    lasted_s = 3600 * capacity_ah / record.discharge_a[:_JUDGED_CYCLES]
    is_full = np.ptp(spans_v, axis=1).min() > _FULL_SWING_V
    if np.nanmedian(lasted_s) > STEP_S[1] or (is_full and np.nanmax(lasted_s) < STEP_S[0]):
        typical_s = np.nanmedian(lasted_s)
        length = f"{typical_s:.3g} s" if typical_s < STEP_S[0] else f"{typical_s / 3600:,.0f} hours"
        unit = "min" if typical_s < STEP_S[0] else "ms"
        notes.append(
            Note.critical(
                "implausible_duration",
                f"a whole discharge lasts {length}, so the unit of time is likely wrong, and the "
                f"capacity with it; give it as in {flag('columns', f'time=:{unit}')}",
            )
        )


def _take_both_electrodes(table: Table) -> None:
    counter_v = table.values.pop("counter_electrode")
    if np.isfinite(counter_v).all() and counter_v.any():
        table.values["voltage"] -= counter_v
        table.notes.append(
            Note.warning(
                "reference_electrode",
                f"with a reference electrode, the cell's voltage is {table.name('voltage')} less "
                f"{table.name('counter_electrode')}; for the first alone, give "
                f"{flag('columns', 'counter_electrode=none')}",
            )
        )


def _mend_glitches(table: Table) -> None:
    finders = {"voltage": glitches.voltage_glitches, "current": glitches.current_glitches}
    for role, find in finders.items():
        if runs := find(table.values["current"], table.values["voltage"]):
            column, first = table.values[role], runs[0][0]
            table.notes.append(
                Note.info(
                    "glitch",
                    f"{sum(stop - start for start, stop in runs)} lone readings of "
                    f"{table.name(role)} cannot be true, such as {column[first]:.4g} at data row "
                    f"{first + 1}: replaced by the one beside them",
                )
            )
            glitches.mend(column, runs)


def _check_voltage_is_live(table: Table) -> None:
    """A steady current must move the voltage. In a hold it is the current that moves."""
    current_a, voltage_v = table.values["current"], table.values["voltage"]
    starts, stops = signs.runs(current_a)
    low_v, high_v = (pick.reduceat(voltage_v, starts) for pick in (np.minimum, np.maximum))
    if not current_a.any():
        if np.ptp(voltage_v) > _FULL_SWING_V and not table.values.keys() & {"charge", "net"}:
            table.notes.append(
                Note.warning(
                    "current_dead",
                    f"{table.name('current')} is 0 throughout while the voltage moves; if "
                    "another column has the current, name it with "
                    f"{flag('columns', 'current=NAME:A')}",
                )
            )
        return
    mean_a = np.abs(np.add.reduceat(current_a, starts)) / (stops - starts)
    lasted_s = table.values["time"][stops - 1] - table.values["time"][starts]
    is_real = mean_a * lasted_s > _REAL_SHARE * (mean_a * lasted_s).max()
    frozen = np.flatnonzero(is_real & (low_v == high_v) & (stops - starts >= _FLAT_ROWS))
    rows = [
        int(starts[run])
        for run in frozen
        if high_v[run] == 0
        or (lasted_s[run] > _FROZEN_S and _is_frozen(table, starts[run], stops[run]))
    ]
    if (low_v * high_v <= 0).any():
        rows += _drops_to_zero(voltage_v, current_a)
    if not rows:
        return
    fault = (
        f"voltage in {table.name('voltage')} is dead: it stays at {voltage_v[min(rows)]:g} V "
        f"under load from data row {min(rows) + 1}"
    )
    cure = f"name another column with {flag('columns', 'voltage=NAME:V')}"
    if (is_real & (high_v - low_v > _STILL_V) & (low_v * high_v != 0)).sum() < 2:
        raise UserError(f"The {fault}. Export it again, or {cure}.")
    table.notes.append(
        Note.warning("voltage_dead", f"the {fault}, so the curves there are lost; {cure}")
    )


def _is_frozen(table: Table, start: int, stop: int) -> bool:
    """Whether a flat step has a steady current. On a true plateau the voltage still steps."""
    current_a, voltage_v = table.values["current"][start:stop], table.values["voltage"]
    beside_v = voltage_v[[max(start - 1, 0), min(stop, len(voltage_v) - 1)]]
    is_steady = np.ptp(current_a) < _REAL_SHARE * np.abs(current_a).max()
    return bool(is_steady and (beside_v == voltage_v[start]).any())


def _drops_to_zero(voltage_v: np.ndarray, current_a: np.ndarray) -> list[int]:
    """The rows at which the voltage leaps to exactly 0, and stays there while current flows."""
    starts, stops = signs.runs(np.abs(voltage_v))
    is_leap = (voltage_v[starts] == 0) & (np.abs(voltage_v[starts - 1]) > _FULL_SWING_V)
    is_leap[0] = False
    spans = zip(starts[is_leap].tolist(), stops[is_leap].tolist(), strict=True)
    return [start for start, stop in spans if np.count_nonzero(current_a[start:stop]) >= _FLAT_ROWS]


def _check_temperature(table: Table) -> None:
    temperature_c = table.values["temperature"]
    column = table.header.columns["temperature"]
    if not column.unit and _KELVIN[0] < np.median(temperature_c[:_FIRST_ROWS]) < _KELVIN[1]:
        temperature_c[:] = celsius(temperature_c, "k")
        table.notes.append(
            Note.info(
                "unit_from_data", f"{column.name!r} has no unit: going by its values, it is in K"
            )
        )
    wrong = (temperature_c < TEMPERATURE_C[0]) | (temperature_c > TEMPERATURE_C[1])
    if wrong.any():
        table.notes.append(
            Note.info(
                "glitch",
                f"{wrong.sum()} readings of {column.name!r} cannot be true, such as "
                f"{temperature_c[wrong.argmax()]:.4g} °C: left out",
            )
        )
        temperature_c[wrong] = np.nan
