"""Tables for the terminal."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_UNLIMITED_COLUMNS = 400
_MAX_LAID_OUT_ROWS = 100
"""rich takes seconds to lay out a thousand."""


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Print to standard output. The first `text_columns` are left-aligned, the rest are numbers."""
    rows = list(rows)
    if len(rows) > _MAX_LAID_OUT_ROWS:
        _print_plain([headers, *rows], text_columns)
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        justify = "left" if index < text_columns else "right"
        table.add_column(Text(header), justify=justify, overflow="fold")  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*map(Text, row))  # As Text, a user's [brackets] are not read as markup.
    console = Console()
    if not console.is_terminal:
        console.width = _UNLIMITED_COLUMNS
    console.print(table)


def _print_plain(rows: Sequence[Sequence[str]], text_columns: int) -> None:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = (" " * (width - cell_len(text)) for text, width in zip(row, widths, strict=True))
        padded = [
            text + gap if index < text_columns else gap + text
            for index, (text, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        print("  ".join(padded))


def fixed(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{decimals}f}"
