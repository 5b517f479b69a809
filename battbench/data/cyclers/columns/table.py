"""`Table`: the known columns of a file as numbers, whatever kind of file they came from."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from battbench.base.notes import Note
from battbench.data.cyclers import limits
from battbench.data.cyclers.columns import values
from battbench.data.cyclers.columns.header import Header, match, not_understood
from battbench.data.cyclers.names import tidy
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import COUNTERS
from battbench.errors import UserError

Block = dict[str, np.ndarray | pa.Array]
"""Some rows of a file: for each role, floats or text."""

TEXT_ROLES = ("date", "mode", "cell")
DAMAGED_SHARE = 0.1
DOUBLE_ROLES = ("time", "step_time", "health", *COUNTERS)
"""These grow without bound, so they need more digits than the other roles."""
_LARGEST = 1e15
_STAMPS_PER_BLOCK = 64
_TYPED_ROWS = 500
_FIRST_ROW_S = 600.0
_DAY_ALONE = re.compile(r"[^:]*\d[^:]*( 00:00:00)?")


@dataclass
class Table:
    """
    Attributes:
        values: for each role, its column in the file's own unit. `mode` is 1, 0 or -1.
        stamps_s: the dates of the rows `stamp_rows`, under each order of day and month that fits.
        rows: data rows in the file, with those that were left out.
        cells: the names that the numbers in the column `cell` stand for.
        sheet: its name in a workbook that has several.
        is_whole_cell: its format keeps a cell in one file, so it is never joined to another.
        nominal_ah: the rated capacity, if the file states it.
        doubted: the roles whose stated unit this format is known to get wrong.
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
        place = np.full(self.length, -1)
        place[rows] = np.arange(len(rows))
        moved = place[self.stamp_rows]
        kept = np.argsort(moved)[(moved < 0).sum() :]
        self.stamp_rows = moved[kept]
        self.stamps_s = {order: stamps[kept] for order, stamps in self.stamps_s.items()}
        self.values = {role: column[rows] for role, column in self.values.items()}


def typed(header: Header, sample: Sequence[Sequence[str]]) -> tuple[Header, set[str]]:
    """The header as the rows of `sample` correct it, and the roles whose values are not numbers."""
    columns, texts = dict(header.columns), set(TEXT_ROLES)
    for role in [role for role in ("time", "step_time") if role in columns]:
        column = columns[role]
        fields = [row[column.index].strip() for row in sample if len(row) > column.index]
        fields = [text for text in fields if re.search(r"\d", text)]
        if _most(values.DATE.match(text) for text in fields):
            columns["date"] = columns.pop(role)
        elif role == "time" and _is_time_of_day(header, sample):
            columns["time_of_day"] = replace(columns.pop(role), unit="s")
            columns.pop("step_time", None)
            texts.add("time_of_day")
        elif _most(text.count(":") > 1 for text in fields):
            columns[role] = replace(column, unit="s")
            texts.add(role)
        elif _most(":" in text for text in fields):
            raise UserError(
                f"Times such as {fields[0]!r} in {column.name!r} have lost their hours or their "
                "seconds, as happens in a spreadsheet. Export the file again, or use its dates "
                f"with {flag('columns', 'time=none,step_time=none')}."
            )
    return replace(header, columns=columns), texts


def _is_time_of_day(header: Header, sample: Sequence[Sequence[str]]) -> bool:
    """Whether the column of time completes a column of dates that have no time of their own."""
    if "date" not in header.columns:
        return False
    at = header.columns["date"].index, header.columns["time"].index
    pairs = [(row[at[0]].strip(), row[at[1]]) for row in sample if len(row) > max(at)]
    if not _most(":" in clock and _DAY_ALONE.fullmatch(day) for day, clock in pairs):
        return False
    days, clocks = zip(*pairs, strict=True)
    clock_s = values.times_of_day_s(pa.array(clocks))
    same_day = np.array(days[1:]) == np.array(days[:-1])
    falls = np.diff(clock_s) < 0
    newest_first = falls[same_day].mean() > 0.9 if same_day.any() else False
    # Elapsed time starts near 0, and runs past 24 hours. A step's time falls within a day.
    from_zero = clock_s[0] < _FIRST_ROW_S and not (falls & ~same_day).any()
    is_regular = newest_first or (falls & same_day).sum() <= 1
    return bool(
        is_regular and not from_zero and _most(clock_s < values.DAY_S) and not _runs_on(clocks)
    )


def _runs_on(clocks: Sequence[str]) -> bool:
    return any(re.match(r"\s*(2[4-9]|[3-9]\d|\d{3,}):", clock) for clock in clocks)


def number_fields(header: Header, texts: set[str], sample: Sequence[Sequence[str]]) -> list[str]:
    indices = [column.index for role, column in header.columns.items() if role not in texts]
    return [row[index] for row in sample for index in indices if index < len(row)]


def assemble(
    header: Header, blocks: Iterable[Block], texts: set[str], decimal: str, options: Options
) -> Table:
    """Join blocks, without the rows that lack a value which every row needs."""
    roles = header.columns.keys()
    needed = (
        [next(role for role in ("time", "step_time", "voltage") if role in roles), "voltage"]
        if header.is_series
        else ["cycle", header.capacity_role]
    )
    needed += ["current"] if header.is_series and "current" in roles else []
    # Dates are slow to parse, and beside a column of time a few of them say all that is needed.
    thin = bool(roles & {"time", "step_time"}) and "cell" not in roles
    # Buffers grow in place, where joining pieces would hold a large file in memory twice.
    buffers: dict[str, bytearray] = defaultdict(bytearray)
    kinds: dict[str, np.dtype] = {}
    cells: dict[str, int] = {}
    stamp_rows, dates = [], []
    kept = blank = 0
    damaged: list[int] = []
    for block in blocks:
        date = block.pop("date", None)
        if "cell" in block:
            block["cell"] = _cell_numbers(block["cell"], cells)
        parsed = {role: _parsed(role, block[role], role in texts, decimal) for role in block}
        known = np.array([np.isfinite(parsed[role]) for role in needed])
        good = np.asarray(known.all(axis=0))
        # A row with none of these values is a title, a total or a blank, and no damage.
        bad = np.flatnonzero(known.any(axis=0) & ~good)
        if not header.is_series:  # A capacity that was measured only now and then has blanks.
            is_blank = _blanks(block[needed[1]])[bad]
            bad, blank = bad[~is_blank], blank + int(is_blank.sum())
        damaged += (kept + len(damaged) + bad + 1).tolist()
        rows = np.arange(len(good)) if good.all() else np.flatnonzero(good)
        for role, column in parsed.items():
            kinds[role] = column.dtype
            buffers[role] += np.ascontiguousarray(column if good.all() else column[rows]).data
        if date is not None and len(rows):
            picked = np.arange(len(rows))
            if thin:
                picked = (
                    np.unique(np.geomspace(1, len(rows), _STAMPS_PER_BLOCK).round().astype(int)) - 1
                )
            stamp_rows.append(kept + picked)
            dates.append(date.take(rows[picked]))
        kept += len(rows)

    notes = _damage_notes(header, needed, kept, damaged)
    if blank:
        notes.append(
            Note.info(
                "blank_rows",
                f"{blank} rows have nothing in {header.columns[needed[1]].name!r}: left out",
            )
        )
    columns = {role: np.frombuffer(buffer, kinds[role]) for role, buffer in buffers.items()}
    stamps_s = {}
    if dates:
        join = np.concatenate if isinstance(dates[0], np.ndarray) else pa.concat_arrays
        stamps_s = values.stamps_s(join(dates), options.date_order)
    at = np.concatenate(stamp_rows) if dates else np.empty(0, int)
    return Table(header, columns, stamps_s, at, kept + blank + len(damaged), notes, list(cells))


def from_columns(header: Header, columns: dict[str, Sequence[Any]], options: Options) -> Table:
    """A table from columns of any type, as workbooks and data frames have them."""
    block = {role: _uniform(role, column) for role, column in columns.items()}
    length = min(len(next(iter(block.values()))), _TYPED_ROWS)
    sample = [[""] * len(header.names) for _ in range(length)]
    for role, column in block.items():
        if isinstance(column, pa.Array):
            for row, text in zip(sample, column[:length].to_pylist(), strict=True):
                row[header.columns[role].index] = text or ""
        elif role == "date" and not (column[:length] % values.DAY_S).any():
            for row, day_s in zip(sample, column, strict=False):
                row[header.columns[role].index] = str(day_s)
    by_index = {header.columns[role].index: column for role, column in block.items()}
    header, texts = typed(header, sample)
    decimal = values.decimal_mark(number_fields(header, texts, sample), options.decimal)
    block = {role: by_index[column.index] for role, column in header.columns.items()}
    return assemble(header, [block], texts, decimal, options)


def frame_header(names: Sequence[object], options: Options) -> Header:
    """The header of a table whose column names are known to be `names`."""
    limits.check_columns(len(names))
    texts = [str(name) for name in names]
    header = match(texts, options)
    if not (header.is_series or header.is_summary):
        raise not_understood([[*texts, " ", " "], ["0", "0"]], options)
    return header


def from_frame(frame: pd.DataFrame, options: Options) -> Table:
    header = frame_header(list(frame.columns), options)
    columns = {role: frame.iloc[:, column.index] for role, column in header.columns.items()}
    return from_columns(header, columns, options)


def from_arrays(format: str, columns: Any, options: Options) -> Table:
    """A table from the named columns that the reader of a `format` has found."""
    table = from_frame(pd.DataFrame(columns, copy=False), options)
    return replace(table, header=replace(table.header, format=format))


def as_text(value: Any) -> str:
    """A value of a workbook or data frame, spelt as a text file would have it."""
    if isinstance(value, datetime.datetime) and value.year < 1905:
        value -= datetime.datetime(1899, 12, 31)  # A long duration in a cell formatted as a date.
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return "" if pd.isna(value) is True else str(value)


def _uniform(role: str, column: Sequence[Any]) -> np.ndarray | pa.Array:
    series = pd.Series(column)
    if series.dtype.kind in "fiu" and role not in ("mode", "cell"):
        return series.to_numpy(float, na_value=np.nan)
    if series.dtype.kind == "M" and role == "date":
        dates = pd.to_datetime(series, utc=True)
        return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
    return pa.array([as_text(value) for value in series.tolist()], pa.string())


def _blanks(column: np.ndarray | pa.Array) -> np.ndarray:
    if isinstance(column, np.ndarray):
        return np.isnan(column)
    return ~pc.match_substring_regex(column.fill_null(""), r"\d").to_numpy(zero_copy_only=False)


def _cell_numbers(names: pa.Array, cells: dict[str, int]) -> np.ndarray:
    coded = pc.fill_null(names, "").dictionary_encode()
    numbers = [cells.setdefault(tidy(name), len(cells)) for name in coded.dictionary.to_pylist()]
    return np.array(numbers, dtype=np.float32)[coded.indices.to_numpy()]


def _parsed(role: str, column: np.ndarray | pa.Array, is_text: bool, decimal: str) -> np.ndarray:
    if role == "mode":
        return values.directions(column)
    if role == "time_of_day":
        return values.times_of_day_s(column)
    if isinstance(column, pa.Array):
        column = values.durations_s(column) if is_text else values.numbers(column, decimal)
    if not -_LARGEST < column.min(initial=0) <= column.max(initial=0) < _LARGEST:
        column = np.where(np.abs(column) < _LARGEST, column, np.nan)
    return column if role in DOUBLE_ROLES else column.astype(np.float32, copy=False)


def _damage_notes(header: Header, needed: list[str], kept: int, damaged: list[int]) -> list[Note]:
    names = " or ".join(repr(header.columns[role].name) for role in dict.fromkeys(needed))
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


def _most(verdicts: Iterable[object]) -> bool:
    found = [bool(verdict) for verdict in verdicts]
    return sum(found) > len(found) / 2
