"""Tables for the terminal."""

import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_UNLIMITED_COLUMNS = 400


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """Print to standard output. The first `text_columns` are left-aligned, the rest are numbers."""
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


def fixed(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:.{decimals}f}"
