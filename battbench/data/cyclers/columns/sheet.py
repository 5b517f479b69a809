"""Rows that are all in memory, as a sheet's are -> the `Table` of each cell in them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from battbench.data.cyclers.columns.header import TOTAL
from battbench.data.cyclers.columns.roles import Header
from battbench.data.cyclers.columns.stacked import stacked_cells
from battbench.data.cyclers.columns.table import Table, side_by_side
from battbench.data.cyclers.options import Options

_TOTAL_ROWS = 6


def from_rows(header: Header, rows: Sequence[Sequence[Any]], options: Options) -> Table:
    """`rows` begin with the file's first, above the header."""
    cells = stacked_cells(header, rows) or {header.cell: slice(header.first_row, None)}
    first, *others = (
        _table(replace(header, cell=name), rows[own], options) for name, own in cells.items()
    )
    return replace(first, others=[*first.others, *others])


def _table(header: Header, rows: Sequence[Sequence[Any]], options: Options) -> Table:
    if header.indent:
        rows = [row for row in rows if not any(row[: header.indent])]
    for at in range(max(len(rows) - _TOTAL_ROWS, 0), len(rows)):
        if TOTAL.match(next((str(value) for value in rows[at] if value != ""), "")):
            rows = rows[:at]
            break

    def column_at(index: int) -> list[Any]:
        return [None if index >= len(row) or (value := row[index]) == "" else value for row in rows]

    return side_by_side(header, column_at, options)
