"""`Table` -> `Part`: one cell's rows from one file, in standard units with time running on."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.columns.cell_names import split_name
from battbench.data.cyclers.columns.long_table import split_cells
from battbench.data.cyclers.columns.table import Table
from battbench.data.cyclers.cycling import capacities, series
from battbench.data.cyclers.cycling.summaries import Kind
from battbench.data.cyclers.names import stem, words
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import (
    MEASURES,
    UNIX_FROM_S,
    shown,
)
from battbench.errors import UserError

_RESUMED_ROWS = 1.3
"""A table of cycles has under this many rows a cycle, even if its test was often resumed."""
_STEP_SHARE = 0.8
_MOST_STEPS = 40
_OTHER_QUANTITY = re.compile(
    "eo[cd]v?|ocv|voltages?|ce|coulombic|efficiency|(dc|ac)?ir|dcr|resistances?|impedance|"
    "temp(eratures?)?|thickness"
)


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
        cell: the name that its file gives it, or the file's own if that is a whole cell.
        nominal_ah: the rated capacity, if the file states it.
        kind: what the rows of a table of cycles are.
        stamps_s: the dates of the rows `stamp_rows`, which count back from its end.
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
    soc_window: tuple[float, float] | None = None
    kind: Kind = field(default_factory=Kind)
    stamp_rows: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    stamps_s: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def is_series(self) -> bool:
        return "voltage" in self.values

    @property
    def length(self) -> int:
        return len(next(iter(self.values.values())))


def parts_of(table: Table, name: str, options: Options) -> list[Part]:
    """A part for each cell in the table. It uses the table up.

    Where some cells can be read, the others go to `table.unread`.
    """
    _check_is_capacity(table, table.sheet or stem(name), options)
    cells = [cell for own in (table, *table.others) for cell in split_cells(own)]
    parts, errors = [], {}
    for cell in cells:
        try:
            parts.append(replace(_part(cell, name, options), sheet=table.sheet))
        except UserError as error:
            if len(cells) == 1:
                raise
            errors[cell.header.cell] = str(error)
    if not parts:
        raise UserError(next(iter(errors.values())))
    table.unread |= errors
    return parts


def _check_is_capacity(table: Table, title: str, options: Options) -> None:
    """Where columns name only their cells, the name of the sheet or file says what they hold."""
    header = table.header
    if header.is_series or any(role in MEASURES for role, _, _ in options.columns):
        return
    column = header.columns[header.capacity_role]
    is_bare = not (column.unit or split_name(column.name).quantity)
    if is_bare and _OTHER_QUANTITY.fullmatch(words(title)[0]):
        raise UserError(
            f"{column.name!r} does not say what it measures, and going by the name {title!r} it is "
            f"no capacity. If it is one, give its unit as in {flag('columns', 'discharge=:Ah')}."
        )


def _part(table: Table, name: str, options: Options) -> Part:
    cell = table.header.cell or (stem(name) if table.is_whole_cell else "")
    part = Part(name, table.header.format, table.rows, {}, {}, {}, None, table.notes, cell)
    if _is_series(table):
        log = series.standardised(table, options)
        units, time_s = log.units, table.values["time"]
        part.span = None if log.clock == "step_time" else (float(time_s[0]), float(time_s[-1]))
        _add_dates(part, table)
    else:
        summary = capacities.standardised(table, options)
        units, part.kind, labels = summary.units, summary.kind, table.values["cycle"]
        part.span = float(labels[0]), float(labels[-1])
        part.format = "capacity_table" if part.format == "plain" else part.format
    part.values, part.nominal_ah, part.soc_window = table.values, table.nominal_ah, table.soc_window
    part.columns = {
        role: {"name": table.header.columns[role].name, "unit": shown(role, unit)}
        for role, unit in units.items()
    }
    return part


def _is_series(table: Table) -> bool:
    """A cycler's statistics have the columns of a time series, but a row for each cycle or step."""
    header, values = table.header, table.values
    if not (header.is_series and header.may_be_summary) or table.length < 3:
        return header.is_series
    if capacities.complete_rows(table).mean() < 0.5:
        return True
    if "cycle" not in values:
        return False
    steps = np.diff(labels := values["cycle"][np.isfinite(values["cycle"])])
    if min((steps > 0).sum(), (steps < 0).sum()) > max(1, np.count_nonzero(steps) / 10):
        return True  # Its rows were sorted by another column.
    rows_a_cycle = len(labels) / (1 + np.count_nonzero(steps))
    if rows_a_cycle < _RESUMED_ROWS:
        return False
    is_by_step = "step" in values and (np.diff(values["step"]) != 0).mean() > _STEP_SHARE
    has_counter = header.capacity_role in ("discharge", "capacity")
    return not (is_by_step and has_counter and rows_a_cycle <= _MOST_STEPS)


def _add_dates(part: Part, table: Table) -> None:
    """Of a file in which every row is dated, only the rows at which a step ends are kept."""
    rows = table.stamp_rows
    kept = np.ones(len(rows), dtype=bool)
    if len(rows) == table.length:
        kept[1:-1] = np.diff(np.sign(table.values["current"][1:])) != 0
    part.stamp_rows = rows[kept] - table.length
    for order, stamps_s in table.stamps_s.items():
        known = stamps_s[np.isfinite(stamps_s)]
        if len(known) and known[0] > UNIX_FROM_S:
            part.dates_s[order] = float(known[0]), float(known[-1])
            part.stamps_s[order] = stamps_s[kept]
