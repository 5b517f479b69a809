"""The top of a file as it is written, for a user who has to say what its columns are."""

from itertools import islice
from pathlib import Path
from typing import NamedTuple

from battbench.data.cyclers.columns.header import is_amount
from battbench.data.cyclers.columns.table import as_text
from battbench.data.cyclers.columns.values import DATE
from battbench.data.cyclers.opening import decoding
from battbench.data.cyclers.opening.reader import explained, is_workbook
from battbench.data.cyclers.opening.text import DELIMITERS, split
from battbench.data.cyclers.opening.workbook import sheets
from battbench.data.cyclers.options import Options

_SEARCHED_ROWS, _ROWS_ABOVE, _ROWS_BELOW = 300, 4, 8
_MOST_COLUMNS, _LONGEST_TEXT = 100, 120


class FirstRows(NamedTuple):
    """`header` is the place among them of the likely row of column names, if there is one."""

    rows: list[list[str]]
    header: int | None

    @property
    def names(self) -> list[str]:
        return [] if self.header is None else self.rows[self.header]


def first_rows(path: Path, options: Options) -> FirstRows:
    """The rows around the start of its numbers. A cycler's own binary file has none."""
    with explained("file"):
        rows = [row[:_MOST_COLUMNS] for row in _top(path, options) if any(row)]
    rows = [[text.strip()[:_LONGEST_TEXT] for text in row] for row in rows]
    counts = [sum(bool(is_amount(text) or DATE.match(text)) for text in row) for row in rows]
    enough = max(max(counts, default=0) // 2, min(max(counts, default=0), 2), 1)
    first = next((at for at, count in enumerate(counts) if count >= enough), 0)
    start = max(first - _ROWS_ABOVE, 0)
    filled = {at: sum(map(bool, rows[at])) for at in range(max(first - 2, 0), first)}
    header = max(filled, key=filled.__getitem__) - start if filled else None
    return FirstRows(rows[start : first + _ROWS_BELOW], header)


def _top(path: Path, options: Options) -> list[list[str]]:
    with path.open("rb") as file:
        start = file.read(32)
    if is_workbook(start):
        longest = max((rows for _, rows in sheets(path)), key=len)
        return [list(map(as_text, row)) for row in longest[:_SEARCHED_ROWS]]
    if start.startswith(b"PAR1"):
        import pyarrow.parquet

        with pyarrow.parquet.ParquetFile(path) as table:
            top = next(table.iter_batches(_ROWS_BELOW)).to_pydict()
        return [list(top), *(list(map(as_text, row)) for row in zip(*top.values(), strict=True))]
    encoding = decoding.encodings(path, options.encoding)[0]
    chunk = b"".join(islice(decoding.chunks(path, encoding), 1))
    lines = decoding.lines(b"\n".join(chunk.splitlines()[:_SEARCHED_ROWS]))
    text = "".join(lines).replace("\t", "")
    if sum(not letter.isprintable() for letter in text) > len(text) / 50:
        return []
    last = [line for line in lines if line.strip()][-_ROWS_BELOW:]
    usual = (mark for mark in DELIMITERS if sum(mark in line for line in last) > len(last) / 2)
    return split(lines, next(usual, ";"))
