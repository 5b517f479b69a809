"""Excel and OpenDocument workbooks: every sheet that holds measurements."""

import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

from battbench.data.cyclers import limits
from battbench.data.cyclers.columns.header import (
    NUMBER,
    TOTAL,
    Header,
    NoTableError,
    find_header,
    not_understood,
)
from battbench.data.cyclers.columns.table import Table, as_text, from_columns
from battbench.data.cyclers.opening import sheet_extent
from battbench.data.cyclers.opening.text import read_text
from battbench.data.cyclers.options import Options
from battbench.errors import UserError

_HEAD_ROWS = 200
_TOTALS = re.compile("statistic|cycle|step", re.IGNORECASE)


def read_workbook(path: Path, options: Options) -> list[Table]:
    """The time series in a workbook, or if it has none, its tables of one row a cycle."""
    found: list[tuple[tuple[bool, bool], Table | UserError]] = []
    longest: list[list[str]] = []
    unsplit: list[list[Any]] = []
    previous: Header | None = None
    for name, rows in sheets(path):
        head = [[as_text(value) for value in row] for row in rows[:_HEAD_ROWS]]
        previous = header = find_header(head, options) or _continued(previous, head)
        if header is None or len(rows) <= header.first_row:
            longest = max(longest, head, key=len)
            unsplit = max(unsplit, rows, key=len) if rows and len(rows[0]) == 1 else unsplit
            continue
        # Arbin's sheet of statistics has the columns of a time series, but one row a cycle.
        rank = header.is_series, not _TOTALS.search(name)
        try:
            table = _table(header, rows[header.first_row :], options)
            found.append((rank, replace(table, sheet=name)))
        except UserError as error:
            found.append((rank, UserError(f"Sheet {name!r}: {error}")))
    if not found and unsplit and len(longest[0]) == 1:
        return [_lines_in_one_column(unsplit, options)]
    if not found:
        raise not_understood(longest, options)
    best = max(rank for rank, _ in found)
    tables = []
    for result in (result for rank, result in found if rank == best):
        if isinstance(result, UserError):
            raise result
        tables.append(result)
    return tables if len(tables) > 1 else [replace(tables[0], sheet="")]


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
        yield name, sheet.to_python()


def _table(header: Header, rows: list[list[Any]], options: Options) -> Table:
    if header.indent:
        rows = [row for row in rows if not any(row[: header.indent])]
    if rows and TOTAL.match(next((str(value) for value in rows[-1] if value != ""), "")):
        rows = rows[:-1]
    columns = {
        role: [None if (value := row[column.index]) == "" else value for row in rows]
        for role, column in header.columns.items()
    }
    return from_columns(header, dict(columns), options)


def _lines_in_one_column(rows: list[list[Any]], options: Options) -> Table:
    """A text export that a spreadsheet has opened without splitting it."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "sheet.csv"
        path.write_text("".join(f"{as_text(row[0])}\n" for row in rows), encoding="utf-8")
        return read_text(path, replace(options, encoding="utf-8"))
