"""The optional table beside the files: each cell's nominal capacity, protocol, group or life."""

import csv
import io
import re
from pathlib import Path

import pyarrow as pa

from battbench.data.cyclers import decoding, limits, values
from battbench.data.cyclers.header import TOTAL
from battbench.data.cyclers.labels import Facts
from battbench.data.cyclers.names import tidy
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.reader import explained, is_workbook
from battbench.data.cyclers.table import as_text
from battbench.data.cyclers.text import DELIMITERS
from battbench.data.cyclers.units import UNITS, simplify
from battbench.data.cyclers.workbook import sheets
from battbench.data.life import check_end_of_life
from battbench.errors import UserError

_COLUMNS = {
    "cell": "cell(id|name)?|id|name|file(name)?",
    "nominal": f"(nom|nominal|rated)(cap|capacity)?(in)?(?P<unit>{'|'.join(UNITS['capacity'])}|)",
    "protocol": "(charg(e|ing))?(protocol|policy)",
    "group": "group|batch|lot",
    "lab": "lab|laboratory",
    "life": "(known)?(cycle)?life(cycles)?",
    "end": "(endoflife|eol)(share|percent)?",
    "base": "(endoflife|eol)of",
}
_BLANKS = {"", "na", "nan", "none", "null"}


class NoCellTableError(UserError):
    """The file does not have the columns of a cell table."""


def read_cell_table(
    path: Path, options: Options, notes: list[str], shown_as: str = ""
) -> dict[str, Facts]:
    """The facts of each cell, by the name in the table."""
    shown_as = shown_as or str(path)
    try:
        with explained("table"):
            readings, doubt = _readings(path, options)
    except UserError as error:
        raise NoCellTableError(f"The cell table {shown_as}: {error}") from error
    for delimiter, rows in readings:
        for index, row in enumerate(rows[: limits.HEADER_ROWS]):
            found = _columns(row)
            if "cell" in found and len(found) > 1:
                notes += doubt
                try:
                    return _facts(rows[index + 1 :], found, options, delimiter == ";")
                except UserError as error:
                    raise UserError(f"In the cell table {shown_as}: {error}") from error
    raise NoCellTableError(
        f"{shown_as} is no cell table. It needs a column 'cell', and one or more of nominal_ah, "
        "protocol, group, lab and cycle_life."
    )


def _readings(path: Path, options: Options) -> tuple[list[tuple[str, list[list[str]]]], list[str]]:
    """The rows under each delimiter, or of each sheet; and a warning if the encoding is a guess."""
    if path.stat().st_size > limits.CELL_TABLE_BYTES:
        raise UserError(f"It is over the limit of {limits.CELL_TABLE_BYTES:,} bytes.")
    if is_workbook(path.read_bytes()):
        return [("", [list(map(as_text, row)) for row in rows]) for _, rows in sheets(path)], []
    encoding, *others = decoding.encodings(path, options.encoding)
    text = b"".join(decoding.chunks(path, encoding)).decode()
    doubt = f"{path.name} was read as {encoding}; if its text is garbled, give "
    readings = [(mark, _rows(text, mark)) for mark in DELIMITERS]
    return readings, [doubt + flag("encoding", "NAME")] if others else []


def _rows(text: str, delimiter: str) -> list[list[str]]:
    lines = io.StringIO(text, newline="")
    return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))


def _columns(row: list[str]) -> dict[str, tuple[int, str]]:
    found: dict[str, tuple[int, str]] = {}
    for index, name in enumerate(row[: limits.COLUMNS]):
        for role, pattern in _COLUMNS.items():
            if hit := re.fullmatch(pattern, simplify(name)):
                found.setdefault(role, (index, hit.groupdict().get("unit", "")))
    return found


def _facts(
    rows: list[list[str]], found: dict[str, tuple[int, str]], options: Options, semicolons: bool
) -> dict[str, Facts]:
    entries = [
        {role: tidy(row[index]) for role, (index, _) in found.items() if index < len(row)}
        for row in rows
    ]
    entries = [entry for entry in entries if entry.get("cell") and len(entry) > 1]
    entries = [entry for entry in entries if not TOTAL.fullmatch(entry["cell"])]
    amounts = [entry.get("nominal", "") for entry in entries]
    decimal = values.decimal_mark(amounts, options.decimal, "," if semicolons else "")
    size_ah = UNITS["capacity"].get(found.get("nominal", (0, ""))[1], 1.0)
    facts: dict[str, Facts] = {}
    for entry in entries:
        nominal, life = (_positive(entry, role, decimal) for role in ("nominal", "life"))
        if life is not None and not life.is_integer():
            raise UserError(f"the life of {entry['cell']!r} is no whole number of cycles.")
        own = Facts(
            nominal and nominal * size_ah,
            entry.get("protocol", ""),
            entry.get("group", ""),
            None if life is None else int(life),
            *_end_of_life(entry, decimal),
            entry.get("lab", ""),
        )
        if facts.setdefault(entry["cell"], own) != own:
            raise UserError(f"{entry['cell']!r} has two rows that differ. Keep one.")
    return facts


def _end_of_life(entry: dict[str, str], decimal: str) -> tuple[float | None, str | None]:
    share = _positive(entry | {"end": entry.get("end", "").rstrip("% ")}, "end", decimal)
    share = share / 100 if share and 1 < share < 100 else share
    base = entry.get("base", "").lower() or None
    check_end_of_life(share, base)
    return share, base


def _positive(entry: dict[str, str], role: str, decimal: str) -> float | None:
    text = entry.get(role, "")
    if simplify(text) in _BLANKS:
        return None
    number = float(values.numbers(pa.array([text]), decimal)[0])
    if not 0 < number < 1e9:
        raise UserError(
            f"the {role} of {entry['cell']!r} is {text!r}. Give a positive number, or nothing."
        )
    return number
