"""`Table` -> `Part`: one cell's rows from one file, in standard units with time running on."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.columns.formats import FULL_CYCLES
from battbench.data.cyclers.columns.table import Table
from battbench.data.cyclers.cycling import series
from battbench.data.cyclers.cycling.conversion import convert
from battbench.data.cyclers.names import stem
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import (
    SPECIFIC_CAPACITY,
    UNIX_FROM_S,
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
        own.keep(rows)
        found.append(replace(_part(own, name, options), cell=cell))
    return found


def _part(table: Table, name: str, options: Options) -> Part:
    _note_twin_columns(table)
    labels = table.values.get("cycle")
    one_row_each = labels is not None and len(labels) > 2 and (labels[1:] > labels[:-1]).all()
    is_series = table.header.is_series and not (one_row_each and table.header.is_summary)
    roles = table.header.columns
    dates_s: dict[str, tuple[float, float]] = {}
    if is_series:
        log = series.standardised(table, options)
        roles, units, format = table.header.columns, log.units, table.header.format
        time_s = table.values["time"]
        span = None if log.clock == "step_time" else (float(time_s[0]), float(time_s[-1]))
        for order, stamps_s in table.stamps_s.items():
            known = stamps_s[np.isfinite(stamps_s)]
            if len(known) and known[0] > UNIX_FROM_S:
                dates_s[order] = float(known[0]), float(known[-1])
    else:
        units = {role: roles[role].unit for role in roles if role not in ("cell", "time_of_day")}
        span = _summary(table, units)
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
    convert(table, units)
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
        table.keep(np.arange(len(values["cycle"]))[::-1])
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
    table.keep(np.flatnonzero(way < 0))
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
        table.drop(rows)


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
