"""`Table` -> `Part`: one cell's rows from one file, in standard units with time running on."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from battbench.data.cyclers import charge, signs, timeline
from battbench.data.cyclers.formats import FULL_CYCLES
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.table import DAMAGED_SHARE, Table
from battbench.data.cyclers.units import (
    BASE_UNITS,
    COUNTERS,
    FAHRENHEIT,
    KELVIN,
    SPECIFIC_CAPACITY,
    UNITS,
    shown,
    simplify,
)
from battbench.errors import UserError

_EARLY_ROWS = 10
_SEARCHED_ROWS = 20_000
_COUNTER_TICKS = 16
_MILLIVOLTS_FROM = 1000.0
_UNIX_FROM_S = 5e8
_MOST_CELLS = 10_000
_NEW_HEALTH = (0.3, 1.5)


@dataclass
class Part:
    """
    Attributes:
        name: the file's, with the sheet's if it has several.
        values: a time series has `time`, `current`, `voltage` and `integrated` (signed Ah since
            the row before), and with counters `counted`. Otherwise rows are cycles, and it has
            `cycle` and `discharge`. Both may have other roles.
        columns: for each role, the column's name and the unit it was read in.
        dates_s: its first and last date, under each order of day and month that fits.
        span: its first and last test time, or cycle; None if those restart by design.
        cell: the name that a column of cell names gives it.
    """

    name: str
    format: str
    rows: int
    values: dict[str, np.ndarray]
    columns: dict[str, dict[str, str]]
    dates_s: dict[str, tuple[float, float]]
    span: tuple[float, float] | None
    notes: list[str] = field(default_factory=list)
    cell: str = ""
    sheet: str = ""

    @property
    def is_series(self) -> bool:
        return "voltage" in self.values

    @property
    def length(self) -> int:
        return len(next(iter(self.values.values())))


def parts_of(table: Table, name: str, options: Options) -> list[Part]:
    """One part, or one for each name in a column of cell names. It uses the table up."""
    codes = table.values.pop("cell", np.empty(0))
    cells = {table.cells[int(code)]: code for code in np.unique(codes)}
    if len(cells) < 2:
        return [_part(table, name, options)]
    if len(cells) > min(_MOST_CELLS, table.rows / 2) or "" in cells:
        raise UserError(
            f"Its column {table.header.columns['cell'].name!r} does not name a cell on every row. "
            f"Fill it in, or pass over it with {flag('columns', 'cell=none')}."
        )
    found = []
    for cell, code in cells.items():
        rows = np.flatnonzero(codes == code)
        own = replace(table, notes=list(table.notes), rows=len(rows))
        _keep(own, rows)
        found.append(replace(_part(own, name, options), cell=cell))
    return found


def _part(table: Table, name: str, options: Options) -> Part:
    roles = table.header.columns
    units = {role: column.unit for role, column in roles.items() if role != "cell"}
    labels = table.values.get("cycle")
    one_row_each = labels is not None and len(labels) > 2 and (labels[1:] > labels[:-1]).all()
    if table.header.is_series and not (one_row_each and table.header.is_summary):
        dates_s, span = _series(table, units, options)
        format = table.header.format
    else:
        dates_s, span = {}, _summary(table, units)
        format = "capacity_table" if table.header.format == "plain" else table.header.format
    columns = {
        role: {"name": roles[role].name, "unit": shown(role, unit)} for role, unit in units.items()
    }
    return Part(
        name, format, table.rows, table.values, columns, dates_s, span, table.notes, "", table.sheet
    )


def _summary(table: Table, units: dict[str, str]) -> tuple[float, float]:
    values = table.values
    source = table.header.capacity_role
    for role in units.keys() - {"cycle", source, "charge", "resistance", "discharge_current"}:
        if "temperature" not in role:
            del units[role]
            values.pop(role, None)
    _convert(table, units)
    values["discharge"] = np.abs(values.pop(source))
    if "discharge_current" in values:
        size_a = np.abs(values["discharge_current"])
        values["discharge_current"] = np.where(size_a > 0, size_a, np.nan)
    if source == "health":
        values.pop("charge", None)
        values["health"] = values["discharge"] = _shares(table, units)
    if re.fullmatch(FULL_CYCLES, simplify(table.header.columns["cycle"].name)):
        values["full_cycles"] = values["cycle"]
    if len(values["cycle"]) > 1 and (np.diff(values["cycle"]) < 0).all():
        _keep(table, np.arange(len(values["cycle"]))[::-1])
    labels = table.values["cycle"]
    again = (np.diff(labels) == 0) & (np.diff(table.values["discharge"]) != 0)
    if again.sum() > len(labels) / 4:
        raise UserError(
            "It has several rows for each cycle, but not the time, current and voltage of a time "
            f"series. Name those with {flag('columns', 'time=NAME:s,current=NAME:A')}."
        )
    return float(labels[0]), float(labels[-1])


def _shares(table: Table, units: dict[str, str]) -> np.ndarray:
    """A column of health as shares, in which a new cell has about 1."""
    health, name = table.values["discharge"], table.header.columns["health"].name
    early = health[np.argsort(table.values["cycle"], kind="stable")]
    first = float(np.median(early[early > 0][:3])) if early.any() else 1.0
    if units["health"] in SPECIFIC_CAPACITY:
        table.notes.append(f"{name!r} is not in Ah: taken as shares of its first values")
        return health / first
    for scale in (1.0, 100.0, 0.01):  # A column headed % often holds shares.
        if _NEW_HEALTH[0] < first / scale < _NEW_HEALTH[1]:
            units["health"] = {1.0: units["health"], 100.0: "percent", 0.01: "fraction"}[scale]
            return health / scale
    raise UserError(
        f"{name!r} starts at about {first:.3g}, which is no share or percentage of a capacity. "
        f"If it is a capacity, say so with {flag('columns', f'discharge={name}:Ah')}."
    )


def _series(
    table: Table, units: dict[str, str], options: Options
) -> tuple[dict[str, tuple[float, float]], tuple[float, float] | None]:
    notes = table.notes
    clock = next((role for role in ("time", "step_time") if role in table.values), "date")
    table.stamps_s = timeline.likeliest_dates(table.stamps_s, notes if clock == "date" else [])
    if clock == "date":
        _time_from_dates(table)
    elif not units[clock]:
        units[clock] = _time_unit(table, clock, units)
    _convert(table, units)
    if clock == "step_time":
        table.values["time"] = table.values.pop(clock)
    else:
        _put_in_order(table)

    values = table.values
    steps = None
    if clock == "step_time":
        steps = signs.runs(values["current"])[0] if "current" in values else np.empty(0, int)
    time_s = timeline.forwards(values["time"], steps, notes)
    counters = {role: values.pop(role) for role in COUNTERS if role in values}
    counters = {role: ah for role, ah in counters.items() if np.isfinite(ah).any()}
    values["current"] = _current_a(table, counters, options)
    values["integrated"] = charge.integrated_ah(time_s, values["current"], notes)
    if "current" in units:
        counted = charge.counted_ah(counters, values["current"], values["integrated"])
    else:
        counted = charge.net_steps_ah(counters)
    if counted is not None:
        values["counted"] = counted

    span = float(time_s[0]), float(time_s[-1])
    dates_s = {}
    for order, stamps_s in table.stamps_s.items():
        known = stamps_s[np.isfinite(stamps_s)]
        if len(known) and known[0] > _UNIX_FROM_S:
            dates_s[order] = float(known[0]), float(known[-1])
    return dates_s, None if clock == "step_time" else span


def _time_from_dates(table: Table) -> None:
    stamps_s = next(iter(table.stamps_s.values()), np.full(1, np.nan))
    known = np.isfinite(stamps_s)
    name = table.header.columns["date"].name
    if known.mean() < 0.9:
        raise UserError(
            f"The dates in {name!r} cannot be read. Check {flag('date_order', 'day-first')}, or "
            "name a column of elapsed time with --columns time=NAME:s."
        )
    table.values["time"] = stamps_s * (1e-3 if _counts_ms(table, stamps_s) else 1.0)
    if not known.all():
        table.notes.append(f"{(~known).sum()} rows have no date in {name!r}: left out")
        _drop(table, np.flatnonzero(~known))
    time_s = table.values["time"]
    if time_s[0] < _UNIX_FROM_S and not table.header.columns["date"].unit:
        table.notes.append(_assumed(name, "time", "s"))
    if len(time_s) > 2 and (time_s[1:] == time_s[:-1]).mean() > 0.9:
        raise UserError(
            f"The dates in {name!r} are too coarse to time its rows. Name a column of elapsed "
            f"time with {flag('columns', 'time=NAME:s')}."
        )


def _counts_ms(table: Table, stamps_s: np.ndarray) -> bool:
    return table.header.columns["date"].unit == "ms" and stamps_s[0] < _UNIX_FROM_S


def _time_unit(table: Table, clock: str, units: dict[str, str]) -> str:
    """The unit that the dates or the capacity counter bear out, or nothing."""
    times, values = table.values[clock], table.values
    unit, witness = "", "dates"
    if (stamps_s := next(iter(table.stamps_s.values()), None)) is not None:
        unit = timeline.unit_from_dates(times[table.stamp_rows], stamps_s)
    counters = [role for role in COUNTERS[:-1] if units.get(role)]
    if not unit and counters and units.get("current"):
        start = int((values["current"] != 0).argmax())
        early = slice(start, start + _SEARCHED_ROWS)
        flow = np.abs(values["current"][early][1:]) * np.diff(times[early])
        flow *= UNITS["current"][units["current"]]
        steps_ah = np.zeros(len(flow))
        for role in counters:
            steps_ah += np.abs(np.diff(values[role][early])) * UNITS[role][units[role]]
        # From tick to tick, since a counter of few digits stands still on most rows.
        ticks = np.flatnonzero((flow > 0) & (steps_ah > 0))[:_COUNTER_TICKS]
        between = np.diff(np.cumsum(np.maximum(flow, 0))[ticks])
        if len(ticks) > 1 and between.all():
            unit = timeline.nearest_unit(3600 * float(np.median(steps_ah[ticks[1:]] / between)))
            witness = "capacity"
    if unit:
        name = table.header.columns[clock].name
        table.notes.append(f"{name!r} has no unit: going by the {witness}, it is in {unit}")
    return unit


def _assumed(name: str, role: str, unit: str) -> str:
    return (
        f"{name!r} has no unit: taken as {unit}; if that is wrong, give it as in "
        f"{flag('columns', f'{role}=:{unit}')}"
    )


def _convert(table: Table, units: dict[str, str]) -> None:
    for role, column in table.values.items():
        if role not in units:
            continue
        if not units[role] and role in BASE_UNITS:
            small = role == "voltage" and np.median(column[:_EARLY_ROWS]) > _MILLIVOLTS_FROM
            unit = "mV" if small else BASE_UNITS[role]
            units[role] = unit.lower()
            table.notes.append(_assumed(table.header.columns[role].name, role, unit))
        if (size := UNITS[role].get(units[role], 1.0)) != 1.0:
            column *= size
        elif "temperature" in role and units[role] in FAHRENHEIT:
            column[:] = (column - 32) / 1.8
        elif "temperature" in role and units[role] in KELVIN:
            column -= 273.15


def _put_in_order(table: Table) -> None:
    time_s = table.values["time"]
    if time_s[0] > time_s[-1] and (time_s[1:] <= time_s[:-1]).all():
        table.notes.append("the newest row comes first: turned round")
        _keep(table, np.arange(len(time_s))[::-1])
    compared = [role for role in ("time", "voltage", "current", "cycle") if role in table.values]
    if len(repeats := timeline.repeated_rows(*(table.values[role] for role in compared))):
        table.notes.append(f"{len(repeats)} rows repeat earlier ones: left out")
        _drop(table, repeats)
    if len(strays := timeline.stray_rows(table.values["time"])):
        table.notes.append(f"{len(strays)} single rows have a stray time: left out")
        _drop(table, strays)


def _current_a(table: Table, counters: dict[str, np.ndarray], options: Options) -> np.ndarray:
    values = table.values
    mode, steps_ah = values.pop("mode", None), charge.net_steps_ah(counters)
    if "current" not in values:
        if steps_ah is None or any(np.isnan(ah).mean() > DAMAGED_SHARE for ah in counters.values()):
            raise UserError("It has no current, and its capacity has gaps. Export the current too.")
        table.notes.append("no column of current: worked out from the charge moved")
        step_s = np.diff(values["time"], prepend=np.inf)
        return (3600 * steps_ah / np.where(step_s > 0, step_s, np.inf)).astype(np.float32)

    return signs.signed(
        values["current"], values["voltage"], mode, steps_ah, options.current_sign, table.notes
    )


def _drop(table: Table, rows: np.ndarray) -> None:
    """Drop `rows`, which are in order, a column at a time to spare memory."""
    kept = ~np.isin(table.stamp_rows, rows)
    table.stamp_rows = (table.stamp_rows - np.searchsorted(rows, table.stamp_rows))[kept]
    table.stamps_s = {order: stamps[kept] for order, stamps in table.stamps_s.items()}
    for role in table.values:
        table.values[role] = np.delete(table.values[role], rows)


def _keep(table: Table, rows: np.ndarray) -> None:
    """Keep `rows`, in their order."""
    place = np.full(len(next(iter(table.values.values()))), -1)
    place[rows] = np.arange(len(rows))
    moved = place[table.stamp_rows]
    kept = np.argsort(moved)[(moved < 0).sum() :]
    table.stamp_rows = moved[kept]
    table.stamps_s = {order: stamps[kept] for order, stamps in table.stamps_s.items()}
    table.values = {role: column[rows] for role, column in table.values.items()}
