"""Finds the cells whose tables stand one under another, each with a title and the same header."""

from collections.abc import Sequence
from typing import Any

from battbench.data.cyclers.columns.header import TOTAL, is_amount
from battbench.data.cyclers.columns.roles import Header
from battbench.data.cyclers.columns.table import as_text
from battbench.data.cyclers.names import tidy

_TITLE_ROWS = 3


def stacked_cells(header: Header, rows: Sequence[Sequence[Any]]) -> dict[str, slice]:
    """The rows of each title; nothing if the header is only repeated, as on every page."""
    if header.is_series or header.others:
        return {}
    index = header.columns[header.capacity_role].index
    starts = [at for at in range(header.first_row) if _is_header(rows[at], header, index)][-1:]
    if not starts:
        return {}
    name = rows[starts[0]][index]
    starts += [
        at
        for at in range(header.first_row, len(rows))
        if index < len(rows[at]) and rows[at][index] == name
    ]
    titles = [_title(rows, start) for start in starts]
    names = [title for title, _ in titles]
    if len(starts) < 2 or not all(names) or len(set(names)) < len(names):
        return {}
    depth = header.first_row - starts[0]
    stops = [*(at for _, at in titles[1:]), len(rows)]
    return {
        name: slice(start + depth, stop)
        for name, start, stop in zip(names, starts, stops, strict=True)
    }


def _is_header(row: Sequence[Any], header: Header, index: int) -> bool:
    name = as_text(row[index]).strip() if index < len(row) else ""
    return bool(name) and header.names[index].strip().startswith(name)


def _title(rows: Sequence[Sequence[Any]], start: int) -> tuple[str, int]:
    """The nearest line of text above a header, and its row."""
    for at in range(start - 1, max(start - _TITLE_ROWS - 1, -1), -1):
        texts = [text for value in rows[at] if (text := as_text(value).strip())]
        if texts:
            is_title = not ((is_amount(texts[0]) and len(texts) > 1) or TOTAL.match(texts[0]))
            return (tidy(" ".join(texts)) if is_title else ""), at
    return "", start
