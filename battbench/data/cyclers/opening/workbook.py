"""Excel and OpenDocument workbooks: every sheet that holds measurements."""

import gc
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from python_calamine import CalamineWorkbook

from battbench.base.notes import Note
from battbench.data.cyclers import limits
from battbench.data.cyclers.columns.header import (
    NUMBER,
    Header,
    NoTableError,
    check_no_axis,
    find_header,
    is_amount,
    not_understood,
)
from battbench.data.cyclers.columns.sheet import from_rows
from battbench.data.cyclers.columns.table import Table, as_text
from battbench.data.cyclers.opening import sheet_extent
from battbench.data.cyclers.opening.text import read_text
from battbench.data.cyclers.options import Options
from battbench.errors import UserError, name_some

_HEAD_ROWS = 200
_FEWEST_ROWS = 3
_STEPS = re.compile(r"(.*by ?)?steps?|工步.*", re.IGNORECASE)
_TOTALS = re.compile("statistic|cycle|step", re.IGNORECASE)


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows are lists, which the garbage collector would search again and again for nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_uncollected()
def read_workbook(path: Path, options: Options) -> list[Table]:
    """The time series in a workbook, or if it has none, its tables of one row a cycle."""
    found: list[_Sheet] = []
    unknown: dict[str, list[list[str]]] = {}
    unsplit: list[list[Any]] = []
    previous: Header | None = None
    for name, rows in sheets(path):
        head = [[as_text(value) for value in row] for row in rows[:_HEAD_ROWS]]
        header = None
        try:
            header = find_header(head, options) or _continued(previous, head)
            if header is None or len(rows) <= header.first_row:
                unknown[name] = head
                unsplit = max(unsplit, rows, key=len) if rows and len(rows[0]) == 1 else unsplit
            else:
                check_no_axis(header, head[header.first_row :], options)
                found.append(_Sheet(name, header, from_rows(header, rows, options)))
        except UserError as error:
            found.append(_Sheet(name, header, error))
        previous = header
    longest = max(unknown.values(), key=len, default=[])
    if not found and unsplit and len(longest[0]) == 1:
        return [_lines_in_one_column(unsplit, options)]
    if not found:
        raise not_understood(longest, options)
    return _best_tables(found, unknown)


class _Sheet(NamedTuple):
    name: str
    header: Header | None
    content: Table | UserError

    @property
    def rank(self) -> tuple[bool, bool]:
        """Arbin's sheet of statistics has the columns of a time series, but one row a cycle."""
        if self.header and self.header.is_series:
            return True, not _TOTALS.search(self.name)
        return False, not _STEPS.fullmatch(self.name)


def _best_tables(found: list[_Sheet], unknown: dict[str, list[list[str]]]) -> list[Table]:
    """The tables of the best kind, with a word of each other sheet that may be a cell."""
    best = max(sheet.rank for sheet in found)
    is_series, tables, unread = best[0], [], {}
    for name, _, content in (sheet for sheet in found if sheet.rank == best):
        if isinstance(content, Table):
            tables.append(replace(content, sheet=name))
        elif is_series:  # It may hold the middle of another sheet's test.
            raise UserError(f"Sheet {name!r}: {content}")
        else:
            unread[name] = str(content)
    if not tables:
        name, reason = next(iter(unread.items()))
        raise UserError(f"Sheet {name!r}: {reason}")
    lesser = [sheet.name for sheet in found if sheet.rank < best and not _TOTALS.search(sheet.name)]
    if tables[0].header.format == "plain":  # An instrument's other sheets are its settings.
        lesser += [name for name, head in unknown.items() if _has_numbers(head)]
    if lesser:
        text = f"sheet {name_some(map(repr, lesser))} not read; if it is a cell, save it by itself"
        tables[0].notes.append(Note.warning("sheets_unread", text))
    tables[0].unread |= unread
    return tables if len(tables) > 1 or unread else [replace(tables[0], sheet="")]


def _has_numbers(rows: list[list[str]]) -> bool:
    return sum(any(map(is_amount, row)) for row in rows) >= _FEWEST_ROWS


def _continued(previous: Header | None, head: list[list[str]]) -> Header | None:
    """Rows that did not fit on one sheet may go on in the next, with no names above them."""
    if not (previous and previous.is_series and head and len(head[0]) == len(previous.names)):
        return None
    is_data = NUMBER.match(head[0][previous.columns["voltage"].index])
    return replace(previous, first_row=0) if is_data else None


def sheets(path: Path) -> Iterator[tuple[str, list[list[Any]]]]:
    with sheet_extent.opened(path) as file:
        # From an open file the kind is told by content, and not by the name's ending.
        workbook = CalamineWorkbook.from_filelike(file)
    if not workbook.sheet_names:
        raise NoTableError("The workbook has no sheets.")
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        limits.check_columns(sheet.width)
        rows = sheet.to_python()
        del sheet  # It holds every value once more.
        yield name, rows


def _lines_in_one_column(rows: list[list[Any]], options: Options) -> Table:
    """A text export that a spreadsheet has opened without splitting it."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "sheet.csv"
        path.write_text("".join(f"{as_text(row[0])}\n" for row in rows), encoding="utf-8")
        return read_text(path, replace(options, encoding="utf-8"))
