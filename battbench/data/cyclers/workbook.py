"""Excel and OpenDocument workbooks: every sheet that holds measurements."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook

from battbench.data.cyclers import limits
from battbench.data.cyclers.header import TOTAL, Header, NoTableError, find_header, not_understood
from battbench.data.cyclers.options import Options
from battbench.data.cyclers.table import Table, as_text, from_columns

_HEAD_ROWS = 200
_TOTALS = re.compile("statistic|cycle|step", re.IGNORECASE)
_LAST_ROW = re.compile(rb'r="[A-Z]*(\d+)"')


def read_workbook(path: Path, options: Options) -> list[Table]:
    """The time series in a workbook, or if it has none, its tables of one row a cycle."""
    found: list[tuple[bool, bool, Table]] = []
    longest: list[list[str]] = []
    for name, rows in sheets(path):
        head = [[as_text(value) for value in row] for row in rows[:_HEAD_ROWS]]
        header = find_header(head, options)
        if header is None:
            longest = max(longest, head, key=len)
        elif len(rows) > header.first_row:
            table = _table(header, rows[header.first_row :], options)
            table.sheet = name
            found.append((header.is_series, not _TOTALS.search(name), table))
    if not found:
        raise not_understood(longest, options)
    # Arbin's sheet of statistics has the columns of a time series, but one row a cycle.
    best = max(rank[:2] for rank in found)
    tables = [table for *rank, table in found if tuple(rank) == best]
    if len(tables) == 1:
        tables[0].sheet = ""
    return tables


def sheets(path: Path) -> Iterator[tuple[str, list[list[Any]]]]:
    if zipfile.is_zipfile(path):
        _check_extent(path)
    with path.open("rb") as file:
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


def _check_extent(path: Path) -> None:
    """A sheet is read as a full rectangle, so one stray cell far out would exhaust the memory."""
    members = limits.checked_members(path)
    with zipfile.ZipFile(path) as archive:
        for member in members:
            if re.search(r"worksheets/[^/]*\.xml$", member):
                content = archive.read(member)
                widest = max(_columns_used(content), default=1)
                limits.check_columns(widest)
                last_row = _LAST_ROW.match(content, max(content.rfind(b' r="'), 0) + 1)
                limits.check_cells(widest * int(last_row[1]) if last_row else 0)


def _columns_used(content: bytes) -> Iterator[int]:
    for letters in set(re.findall(rb' r="([A-Z]{2,7})\d', content)):
        yield sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
