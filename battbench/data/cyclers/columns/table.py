"""`Table`: the known columns of a file as numbers, whatever kind of file they came from."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from battbench.base.notes import Note
from battbench.data.cyclers import limits
from battbench.data.cyclers.columns import values
from battbench.data.cyclers.columns.header import SAMPLE_ROWS, check_no_axis, not_understood
from battbench.data.cyclers.columns.roles import Header, match
from battbench.data.cyclers.columns.sample import TEXT_ROLES as TEXT_ROLES
from battbench.data.cyclers.columns.sample import number_fields, typed
from battbench.data.cyclers.columns.side_by_side import with_cells
from battbench.data.cyclers.names import tidy
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import CELL_ROLES, COUNTERS, UNITS
from battbench.errors import UserError

Block = dict[str, np.ndarray | pa.Array]
"""Some rows of a file: for each role, floats or text."""

DAMAGED_SHARE = 0.1
DOUBLE_ROLES = ("time", "step_time", "health", "loss", "energy", "age", *COUNTERS)
"""These grow without bound, so they need more digits than the other roles."""
_LARGEST = 1e15
_STAMPS_PER_BLOCK = 64
_MOST_STEP_STAMPS = 1000
_TYPED_ROWS = 500


@dataclass
class Table:
    """
    Attributes:
        values: for each role, its column in the file's own unit. `mode` is 1, 0 or -1.
        stamps_s: the dates of the rows `stamp_rows`, under each order of day and month that fits.
        rows: data rows in the file, with those that were left out.
        cells: the names that the numbers in the columns of `CELL_ROLES` stand for.
        sheet: its name in a workbook that has several.
        is_whole_cell: its format keeps a cell in one file, so it is never joined to another.
        nominal_ah: the rated capacity, if the file states it.
        doubted: the roles whose stated unit this format is known to get wrong.
        soc_window: the states of charge between which the cell was cycled, if the file states them.
        others: the cells whose columns stand beside this one's.
        unread: for each cell or sheet of the file that could not be read, why.
    """

    header: Header
    values: dict[str, np.ndarray]
    stamps_s: dict[str, np.ndarray]
    stamp_rows: np.ndarray
    rows: int
    notes: list[Note] = field(default_factory=list)
    cells: list[str] = field(default_factory=list)
    sheet: str = ""
    is_whole_cell: bool = False
    nominal_ah: float = np.nan
    doubted: tuple[str, ...] = ()
    soc_window: tuple[float, float] | None = None
    others: list["Table"] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)

    @property
    def length(self) -> int:
        return len(next(iter(self.values.values())))

    def name(self, role: str) -> str:
        """A column's name, quoted for a message."""
        return repr(self.header.columns[role].name)

    def drop(self, rows: np.ndarray) -> None:
        """Drop `rows`, which are in order, a column at a time to spare memory."""
        kept = ~np.isin(self.stamp_rows, rows)
        self.stamp_rows = (self.stamp_rows - np.searchsorted(rows, self.stamp_rows))[kept]
        self.stamps_s = {order: stamps[kept] for order, stamps in self.stamps_s.items()}
        for role in self.values:
            self.values[role] = np.delete(self.values[role], rows)

    def keep(self, rows: np.ndarray) -> None:
        """Keep `rows`, in their order."""
        at = np.searchsorted(self.stamp_rows, rows)
        is_dated = at < len(self.stamp_rows)
        is_dated[is_dated] = self.stamp_rows[at[is_dated]] == rows[is_dated]
        self.stamp_rows = np.flatnonzero(is_dated)
        self.stamps_s = {order: stamps[at[is_dated]] for order, stamps in self.stamps_s.items()}
        self.values = {role: column[rows] for role, column in self.values.items()}


def assemble(
    header: Header, blocks: Iterable[Block], texts: set[str], decimal: str, options: Options
) -> Table:
    """Join blocks, without the rows that lack a value which every row needs."""
    roles = header.columns.keys()
    needed = (
        [next(role for role in ("time", "step_time", "voltage") if role in roles), "voltage"]
        if header.is_series
        else [role for role in (header.axis_role, header.capacity_role) if role not in ("", "date")]
    )
    needed += ["current"] if header.is_series and "current" in roles else []
    # Dates are slow to parse, and beside a column of time a few of them say all that is needed.
    is_log = header.is_series and not header.may_be_summary
    thin = is_log and bool(roles & {"time", "step_time"})
    # Buffers grow in place, where joining pieces would hold a large file in memory twice.
    buffers: dict[str, bytearray] = defaultdict(bytearray)
    kinds: dict[str, np.dtype] = {}
    cells: dict[str, int] = {}
    stamp_rows, dates, unused_dates = [], [], []
    kept = blank = 0
    damaged: list[int] = []
    for block in blocks:
        date = block.pop("date", None)
        for role in block.keys() & CELL_ROLES:
            block[role] = _cell_numbers(block[role], cells)
        parsed = {
            role: _parsed(role, header, block[role], role in texts, decimal) for role in block
        }
        known = np.array([np.isfinite(parsed[role]) for role in needed])
        good = np.asarray(known.all(axis=0))
        # A row with none of these values is a title, a total or a blank, and no damage.
        bad = np.flatnonzero((known.any(axis=0) | (len(needed) == 1)) & ~good)
        if not header.is_series:  # A capacity that was measured only now and then has blanks.
            is_blank = _blanks(block[needed[-1]])[bad]
            # Beside a cell that has run for longer, the last rows are blank.
            is_within = bad < len(good) - good[::-1].argmax() if header.cell and len(good) else True
            bad, blank = bad[~is_blank], blank + int((is_blank & is_within).sum())
        damaged += (kept + len(damaged) + bad + 1).tolist()
        rows = np.arange(len(good)) if good.all() else np.flatnonzero(good)
        for role, column in parsed.items():
            kinds[role] = column.dtype
            buffers[role] += np.ascontiguousarray(column if good.all() else column[rows]).data
        if date is not None and len(rows):
            thin &= "cell" not in roles and len(cells) <= len(roles & CELL_ROLES)
            picked = _dated_rows(parsed.get("current"), rows) if thin else np.arange(len(rows))
            stamp_rows.append(kept + picked)
            dates.append(date.take(rows[picked]))
            # Any row of the column may show whether its dates give the day or the month first.
            unused_dates += [] if is_log else [date.take(np.flatnonzero(~good))]
        kept += len(rows)

    notes = [*header.notes, *_damage_notes(header, needed, kept, damaged, blank)]
    if blank:
        notes.append(
            Note.info(
                "blank_rows",
                f"{blank} rows have nothing in {header.columns[needed[-1]].name!r}: left out",
            )
        )
    columns = {role: np.frombuffer(buffer, kinds[role]) for role, buffer in buffers.items()}
    stamps_s = {}
    if dates:
        join = np.concatenate if isinstance(dates[0], np.ndarray) else pa.concat_arrays
        every_s = values.stamps_s(join(dates + unused_dates), options.date_order)
        stamps_s = {order: own[: sum(map(len, dates))] for order, own in every_s.items()}
    at = np.concatenate(stamp_rows) if dates else np.empty(0, int)
    return Table(header, columns, stamps_s, at, kept + blank + len(damaged), notes, list(cells))


def _dated_rows(current: np.ndarray | None, rows: np.ndarray) -> np.ndarray:
    """Places among `rows`: a few that check the clock, and those at which a step ends."""
    spread = np.geomspace(1, len(rows), _STAMPS_PER_BLOCK).round().astype(int) - 1
    if current is None:
        return np.unique(spread)
    ends = np.flatnonzero(np.diff(np.sign(current if len(current) == len(rows) else current[rows])))
    return np.union1d(spread, ends[:: len(ends) // _MOST_STEP_STAMPS + 1])


def side_by_side(
    header: Header, column_at: Callable[[int], Sequence[Any]], options: Options
) -> Table:
    """The table of the header's first cell that can be read, with any others beside it."""
    column_at = cache(column_at)

    def read(own: Header) -> Table:
        columns = {role: column_at(column.index) for role, column in own.columns.items()}
        return from_columns(replace(own, others=(), notes=header.notes), columns, options)

    if not header.others:
        return read(header)
    tables, unread = [], {}
    for own in (header, *header.others):
        try:
            if not (own.is_series or own.is_summary):
                raise UserError("Some of its columns are missing.")
            tables.append(read(own))
        except UserError as error:
            unread[own.cell] = str(error)
    if not tables:
        raise UserError(unread[header.cell])
    return replace(tables[0], others=tables[1:], unread=unread)


def from_columns(header: Header, columns: dict[str, Sequence[Any]], options: Options) -> Table:
    """A table from columns of any type, as workbooks and data frames have them."""
    block = {role: _uniform(role, column) for role, column in columns.items()}
    length = min(len(next(iter(block.values()))), _TYPED_ROWS)
    sample = [[""] * len(header.names) for _ in range(length)]
    for role, column in block.items():
        if isinstance(column, pa.Array):
            for row, text in zip(sample, column[:length].to_pylist(), strict=True):
                row[header.columns[role].index] = text or ""
        elif role in ("cycle", "step") and header.is_series:
            for row, label in zip(sample[:SAMPLE_ROWS], column, strict=False):
                row[header.columns[role].index] = f"{label:.0f}"
        elif role == "date" and not (column[:length] % values.DAY_S).any():
            for row, day_s in zip(sample, column, strict=False):
                row[header.columns[role].index] = str(day_s)
    by_index = {header.columns[role].index: column for role, column in block.items()}
    header, texts = typed(header, sample)
    decimal = values.decimal_mark(number_fields(header, texts, sample), options.decimal)
    block = {role: by_index[column.index] for role, column in header.columns.items()}
    return assemble(header, [block], texts, decimal, options)


def frame_header(
    names: Sequence[object], options: Options, first_rows: pd.DataFrame | None = None
) -> Header:
    """The header of a table whose column names are known to be `names`."""
    limits.check_columns(len(names))
    texts = [str(name) for name in names]
    rows = [] if first_rows is None else first_rows[:SAMPLE_ROWS].itertuples(index=False, name=None)
    below = [list(map(as_text, row)) for row in rows]
    header = with_cells(match(texts, options), [], below, options)
    if not (header.is_series or header.is_summary):
        raise not_understood([[*texts, " ", " "], ["0", "0"]], options)
    check_no_axis(header, below, options)
    return header


def from_frame(frame: pd.DataFrame, options: Options) -> Table:
    header = frame_header(list(frame.columns), options, frame)
    return side_by_side(header, lambda index: frame.iloc[:, index], options)


def from_arrays(format: str, columns: Any, options: Options) -> Table:
    """A table from the named columns that the reader of a `format` has found."""
    table = from_frame(pd.DataFrame(columns, copy=False), options)
    return replace(table, header=replace(table.header, format=format))


def as_text(value: Any) -> str:
    """A value of a workbook or data frame, spelt as a text file would have it."""
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.datetime) and value.year < 1905:
        value -= datetime.datetime(1899, 12, 31)  # A long duration in a cell formatted as a date.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return "" if pd.isna(value) is True else str(value)


def _uniform(role: str, column: Sequence[Any]) -> np.ndarray | pa.Array:
    is_label = role in ("mode", "check_up", *CELL_ROLES)
    if isinstance(column, list):  # A sheet's, which pandas would take long to look over.
        kinds = set(map(type, column)) - {type(None)}
        if kinds == {str}:
            return pa.array(column, pa.string()).fill_null("")
        if kinds <= {float, int} and not is_label:
            return np.array(column, dtype=float)
    series = pd.Series(column)
    if series.dtype.kind in "fiu" and not is_label:
        return series.to_numpy(float, na_value=np.nan)
    if series.dtype.kind == "M" and role in ("date", "cycle_date"):
        return values.seconds_since_1970(series)
    return pa.array([as_text(value) for value in series.tolist()], pa.string())


def _blanks(column: np.ndarray | pa.Array) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return np.isnan(column)
    return ~pc.match_substring_regex(column.fill_null(""), r"\d").to_numpy(zero_copy_only=False)


def _cell_numbers(names: pa.Array, cells: dict[str, int]) -> np.ndarray:
    coded = pc.fill_null(names, "").dictionary_encode()
    numbers = [cells.setdefault(tidy(name), len(cells)) for name in coded.dictionary.to_pylist()]
    return np.array(numbers, dtype=np.float32)[coded.indices.to_numpy()]


def _parsed(
    role: str, header: Header, column: np.ndarray | pa.Array, is_text: bool, decimal: str
) -> np.ndarray:
    if role == "mode":
        return values.directions(column)
    if role == "check_up":
        return values.check_ups(column, header.columns[role].name)
    if role == "time_of_day":
        return values.times_of_day_s(column)
    if isinstance(column, pa.Array):
        column = (
            values.durations_s(column)
            if is_text
            else values.amounts(column, decimal, _sizes(role, header))
        )
    if not -_LARGEST < column.min(initial=0) <= column.max(initial=0) < _LARGEST:
        column = np.where(np.abs(column) < _LARGEST, column, np.nan)
    return column if role in DOUBLE_ROLES else column.astype(np.float32, copy=False)


def _sizes(role: str, header: Header) -> dict[str, float]:
    """The units that a value in a table of cycles may carry, as multiples of its column's."""
    if role == "cycle" and not header.is_series:
        return dict.fromkeys(values.CYCLE_WORDS, 1.0)
    if header.is_series or not (unit := header.columns[role].unit):
        return {}
    return {other: size / UNITS[role][unit] for other, size in UNITS[role].items()}


def _damage_notes(
    header: Header, needed: list[str], kept: int, damaged: list[int], blank: int
) -> list[Note]:
    names = " or ".join(repr(header.columns[role].name) for role in dict.fromkeys(needed))
    if not kept and not damaged and (blank or header.cell):
        raise UserError(f"It has no number in {header.columns[needed[-1]].name!r}.")
    if not kept and not damaged:
        raise UserError("It has column names but no rows of data. Export it again.")
    if not damaged:
        return []
    fault = (
        f"{len(damaged)} of {kept + len(damaged)} rows have no number for {names}, "
        f"the first being data row {damaged[0]}"
    )
    if not kept or len(damaged) > max(2, DAMAGED_SHARE * (kept + len(damaged))):
        raise UserError(
            f"{fault}. Export it again; or if the numbers are there, check "
            f"{flag('decimal', 'comma')} and --columns."
        )
    return [Note.info("damaged_rows", f"{fault}: left out")]
