"""`Table` -> `Part`: one cell's rows from one file, in standard units with time running on."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers import charge, glitches, plausibility, signs, timeline, witnesses
from battbench.data.cyclers.current_pair import join_currents
from battbench.data.cyclers.formats import FULL_CYCLES
from battbench.data.cyclers.names import stem
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.sign_changes import undo_sign_changes
from battbench.data.cyclers.table import DAMAGED_SHARE, Table
from battbench.data.cyclers.units import (
    BASE_UNITS,
    COUNTERS,
    SPECIFIC_CAPACITY,
    UNITS,
    UNIX_FROM_S,
    celsius,
    shown,
    simplify,
)
from battbench.errors import UserError, name_some

_MOST_CELLS = 10_000
_FIRST_CYCLES = 3
_JUDGED_STEPS = 21
_NEW_HEALTH = (0.3, 1.5)
_GLANCED_ROWS = 2000
_SMOOTH_SHARE = 0.05
_TIED_SHARE = 0.2
_TURNING_SHARE = 0.2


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
        cell: the name that a column of cell names gives it, or its file's if that is a whole cell.
        nominal_ah: the rated capacity, if the file states it.
    """

    name: str
    format: str
    rows: int
    values: dict[str, np.ndarray]
    columns: dict[str, dict[str, str]]
    dates_s: dict[str, tuple[float, float]]
    span: tuple[float, float] | None
    notes: list[Note] = field(default_factory=list)
    cell: str = ""
    sheet: str = ""
    nominal_ah: float = np.nan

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
    _note_twin_columns(table)
    labels = table.values.get("cycle")
    one_row_each = labels is not None and len(labels) > 2 and (labels[1:] > labels[:-1]).all()
    is_series = table.header.is_series and not (one_row_each and table.header.is_summary)
    if is_series and "charge_current" in table.values:
        join_currents(table, options)
    roles = table.header.columns
    units = {role: roles[role].unit for role in roles if role not in ("cell", "time_of_day")}
    if is_series:
        dates_s, span = _series(table, units, options)
        format = table.header.format
    else:
        dates_s, span = {}, _summary(table, units)
        format = "capacity_table" if table.header.format == "plain" else table.header.format
    columns = {
        role: {"name": roles[role].name, "unit": shown(role, unit)} for role, unit in units.items()
    }
    cell = stem(name) if table.is_whole_cell else ""
    found = Part(name, format, table.rows, table.values, columns, dates_s, span, table.notes, cell)
    return replace(found, sheet=table.sheet, nominal_ah=table.nominal_ah)


def _summary(table: Table, units: dict[str, str]) -> tuple[float, float]:
    source = table.header.capacity_role
    _take_discharges(table, source)
    _drop_placeholders(table, source)
    values = table.values
    if not values[source].any():
        name = table.header.columns[source].name
        raise UserError(
            f"Its {name!r} is 0 on every row. Name the capacity of each discharge with "
            f"{flag('columns', 'discharge=NAME:Ah')}."
        )
    for role in units.keys() - {
        "cycle",
        source,
        "charge",
        "resistance",
        "discharge_current",
        "rate",
    }:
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
    if (rate := values.pop("rate", None)) is not None:
        size_a = np.abs(rate) * np.median(values["discharge"][:_FIRST_CYCLES])
        values.setdefault("discharge_current", np.where(size_a > 0, size_a, np.nan))
    if re.fullmatch(FULL_CYCLES, simplify(table.header.columns["cycle"].name)):
        values["full_cycles"] = values["cycle"]
    if len(values["cycle"]) > 1 and (np.diff(values["cycle"]) < 0).all():
        _keep(table, np.arange(len(values["cycle"]))[::-1])
    labels = table.values["cycle"]
    again = (np.diff(labels) == 0) & (np.diff(table.values["discharge"]) != 0)
    if again.sum() > len(labels) / 4:
        raise UserError(
            "It has several rows for each cycle, but not the time, current and voltage of a time "
            f"series. Name those with {flag('columns', 'time=NAME:s,current=NAME:A')}, or if "
            "they are several cells, the column that tells them apart with cell=NAME."
        )
    return float(labels[0]), float(labels[-1])


def _take_discharges(table: Table, source: str) -> None:
    """Where each step has a row, its name or the sign of its capacity tells the discharges."""
    values = table.values
    is_by_sign = _alternates(np.sign(values[source]))
    way = values.get("mode", np.zeros(1))
    is_shared = (np.diff(values["cycle"]) == 0).any()
    if not ((way < 0).any() and (is_shared or _alternates(way))):
        if not is_by_sign:
            return
        way = np.sign(values[source])
        table.notes.append(
            Note.info(
                "step_rows", "its capacities have both signs: the negative were taken as discharges"
            )
        )
    table.notes.append(
        Note.info("step_rows", "it has a row for each step: those of discharges were taken")
    )
    counts_steps = not is_shared and np.median(np.diff(values["cycle"])) == 1
    _keep(table, np.flatnonzero(way < 0))
    if counts_steps:
        table.values["cycle"] = np.arange(1.0, len(table.values["cycle"]) + 1)
        name = table.header.columns["cycle"].name
        table.notes.append(
            Note.info("step_rows", f"{name!r} counts steps: the discharges were counted instead")
        )


def _alternates(way: np.ndarray) -> bool:
    turns = np.diff(way[way != 0][:_JUDGED_STEPS]) != 0
    return len(turns) > 2 and bool(turns.mean() > 0.6)


def _drop_placeholders(table: Table, source: str) -> None:
    """A -1 or -999 among positive capacities stands for none."""
    capacity, cycle = table.values[source], table.values["cycle"]
    is_positive = np.sign(capacity[:_JUDGED_STEPS]).sum() > 0
    if is_positive and len(rows := np.flatnonzero(capacity < 0)):
        at = name_some(f"{label:g}" for label in cycle[rows])
        table.notes.append(
            Note.info(
                "placeholder", f"negative capacity among positive ones at cycle {at}: left out"
            )
        )
        _drop(table, rows)


def _note_twin_columns(table: Table) -> None:
    """Cells that were pasted side by side repeat their column names."""
    header = table.header
    role = "voltage" if header.is_series else header.capacity_role
    name = header.columns[role].name
    if (count := [other.strip() for other in header.names].count(name)) > 1:
        table.notes.append(
            Note.warning(
                "columns_unread",
                f"only the first of {count} columns called {name!r} was read; if they are several "
                f"cells, save a file for each, and give {flag('layout', 'cell-per-file')}",
            )
        )


def _shares(table: Table, units: dict[str, str]) -> np.ndarray:
    """A column of health as shares, in which a new cell has about 1."""
    health, name = table.values["discharge"], table.header.columns["health"].name
    early = health[np.argsort(table.values["cycle"], kind="stable")]
    first = float(np.median(early[early > 0][:_FIRST_CYCLES])) if early.any() else 1.0
    if units["health"] in SPECIFIC_CAPACITY:
        table.notes.append(
            Note.info(
                "specific_capacity", f"{name!r} is not in Ah: taken as shares of its first values"
            )
        )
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
    if clock != "step_time":
        _turn_round(table)
    _undo_sorting(table, clock)
    plausibility.check_one_cell(table, clock)
    if clock == "time" and timeline.holds_intervals(table.values["time"]):
        table.values["time"] = np.cumsum(table.values["time"])
        notes.append(
            Note.warning(
                "time_intervals",
                f"{table.header.columns['time'].name!r} does not run on: taken as the interval "
                f"since the row before; if it is not, give {flag('columns', 'time=NAME:s')}",
            )
        )
    witnesses.settle_units(table, clock, units, options)
    plausibility.settle_voltage(table, units, options)
    if clock == "time" and "step_time" in units:
        del units["step_time"], table.values["step_time"]
    _convert(table, units)
    if clock == "step_time":
        table.values["time"] = table.values.pop(clock)
    steps = signs.runs(table.values.get("current", np.zeros(1)))[0]
    by_step = clock == "step_time"
    if clock == "time" and timeline.restarts_by_step(table.values["time"], steps):
        by_step = True
        notes.append(Note.info("time_restarts", "time restarts with each step: made to run on"))
    if not by_step:
        _put_in_order(table, clock == "date")

    values = table.values
    time_s = timeline.forwards(values["time"], steps if by_step else None, notes)
    plausibility.check_channels(table)
    counters = {role: values.pop(role) for role in COUNTERS if role in values}
    counters = {role: ah for role, ah in counters.items() if np.isfinite(ah).any()}
    for role in [role for role in counters if role != "increment"]:
        if dropped := glitches.mend_counter(counters[role], time_s, values.get("current")):
            name = table.header.columns[role].name
            notes.append(
                Note.info(
                    "counter_mended",
                    f"{name!r} drops to 0 on {dropped} rows and then counts on: filled in",
                )
            )
    _set_current(table, counters, options)
    if not counters:
        plausibility.check_integral(table)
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
        if len(known) and known[0] > UNIX_FROM_S:
            dates_s[order] = float(known[0]), float(known[-1])
    return dates_s, None if clock == "step_time" else span


def _time_from_dates(table: Table) -> None:
    if (clock_s := table.values.pop("time_of_day", None)) is not None:
        table.stamps_s = {order: day_s + clock_s for order, day_s in table.stamps_s.items()}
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
        table.notes.append(
            Note.info("damaged_rows", f"{(~known).sum()} rows have no date in {name!r}: left out")
        )
        _drop(table, np.flatnonzero(~known))
    time_s = table.values["time"]
    if time_s[0] < UNIX_FROM_S and not table.header.columns["date"].unit:
        table.notes.append(witnesses.assumed(name, "time", "s"))
    if len(time_s) > 2 and (time_s[1:] == time_s[:-1]).mean() > 0.9:
        raise UserError(
            f"The dates in {name!r} are too coarse to time its rows. Name a column of elapsed "
            f"time with {flag('columns', 'time=NAME:s')}."
        )


def _counts_ms(table: Table, stamps_s: np.ndarray) -> bool:
    return table.header.columns["date"].unit == "ms" and stamps_s[0] < UNIX_FROM_S


def _convert(table: Table, units: dict[str, str]) -> None:
    for role, column in table.values.items():
        if role not in units:
            continue
        if not units[role] and role in BASE_UNITS:
            units[role] = BASE_UNITS[role].lower()
            name = table.header.columns[role].name
            table.notes.append(witnesses.assumed(name, role, BASE_UNITS[role]))
        if (size := UNITS[role].get(units[role], 1.0)) != 1.0:
            column *= size
        elif "temperature" in role:
            column[:] = celsius(column, units[role])


def _turn_round(table: Table) -> None:
    time_s = table.values["time"]
    if time_s[0] > time_s[-1] and (time_s[1:] <= time_s[:-1]).all():
        table.notes.append(Note.info("rows_reordered", "the newest row comes first: turned round"))
        _keep(table, np.arange(len(time_s))[::-1])


def _undo_sorting(table: Table, clock: str) -> None:
    """A spreadsheet may have been saved while it was sorted by another column."""
    values = table.values
    time_s = values["time" if clock == "date" else clock]
    role = next((own for own in ("voltage", "current") if _is_sorted(values.get(own))), "")
    if not role or not timeline.is_shuffled(time_s):
        return
    fault = f"rows are sorted by {table.header.columns[role].name!r}"
    order = np.argsort(time_s, kind="stable")
    voltage_v = values["voltage"][order]
    is_smooth = np.median(np.abs(np.diff(voltage_v))) < _SMOOTH_SHARE * np.ptp(voltage_v)
    is_tied = (np.diff(time_s[order]) == 0).mean() > _TIED_SHARE
    turns = np.diff(np.sign(values.get("current", voltage_v)[order])) != 0
    if clock == "step_time" or is_tied or not is_smooth or turns.mean() > _TURNING_SHARE:
        raise UserError(f"Its {fault}, and its time cannot restore their order. Export it again.")
    table.notes.append(Note.info("rows_reordered", f"the {fault}: put back in the order of time"))
    _keep(table, order)


def _is_sorted(column: np.ndarray | None) -> bool:
    if column is None or column[0] == column[-1]:
        return False
    rising = column if column[0] < column[-1] else column[::-1]
    return all((own[1:] >= own[:-1]).all() for own in (rising[:_GLANCED_ROWS], rising))


def _put_in_order(table: Table, is_wall_clock: bool) -> None:
    if is_wall_clock:
        timeline.undo_summer_time(table.values["time"], table.notes)
    compared = [role for role in ("time", "voltage", "current", "cycle") if role in table.values]
    if len(repeats := timeline.repeated_rows(*(table.values[role] for role in compared))):
        table.notes.append(
            Note.info("repeated_rows", f"{len(repeats)} rows repeat earlier ones: left out")
        )
        _drop(table, repeats)
    if len(strays := timeline.stray_rows(table.values["time"])):
        table.notes.append(
            Note.info("stray_time", f"{len(strays)} rows have a stray time: left out")
        )
        _drop(table, strays)


def _set_current(table: Table, counters: dict[str, np.ndarray], options: Options) -> None:
    values = table.values
    mode, steps_ah = values.pop("mode", None), charge.net_steps_ah(counters)
    if "current" not in values:
        if steps_ah is None or any(np.isnan(ah).mean() > DAMAGED_SHARE for ah in counters.values()):
            raise UserError("It has no current, and its capacity has gaps. Export the current too.")
        table.notes.append(
            Note.info(
                "current_from_counter", "no column of current: worked out from the charge moved"
            )
        )
        values["current"] = charge.mean_current_a(values["time"], steps_ah)
        return
    has_pair = counters.keys() >= {"charge", "discharge"}
    values["current"] = signs.signed(
        values["current"],
        values["voltage"],
        mode,
        steps_ah,
        options.current_sign,
        table.notes,
        has_pair,
    )
    if options.current_sign == "auto":
        undo_sign_changes(values["current"], values["voltage"], table.notes)
    if steps_ah is not None and (has_pair or not values["current"].any()):
        plausibility.revive_current(table, steps_ah)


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
