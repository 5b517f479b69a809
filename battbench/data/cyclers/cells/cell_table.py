"""The optional table beside the files: each cell's nominal capacity, life and conditions."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import pyarrow as pa

from battbench.base.notes import Note
from battbench.base.tables import unguard_text
from battbench.data.cyclers import limits
from battbench.data.cyclers.cells.conditions import BLANKS, conditions_of, known_condition
from battbench.data.cyclers.cells.labels import Facts
from battbench.data.cyclers.columns import values
from battbench.data.cyclers.columns.header import SAMPLE_ROWS, TOTAL, find_header
from battbench.data.cyclers.columns.table import as_text
from battbench.data.cyclers.names import tidy
from battbench.data.cyclers.opening import decoding
from battbench.data.cyclers.opening.reader import explained, is_workbook
from battbench.data.cyclers.opening.text import DELIMITERS
from battbench.data.cyclers.opening.workbook import sheets
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import UNITS, simplify
from battbench.data.life import check_end_of_life
from battbench.errors import UserError

_COLUMNS = {
    "cell": "(cell|battery|sample)(id|name|no|nr|number)?|id|name|file(name)?|"
    "barcode|serial(no|number)?",
    "nominal": f"(nom|nominal|rated)(cap|capacity)?(in)?(?P<unit>{'|'.join(UNITS['capacity'])}|)",
    "energy": f"(nom|nominal|rated)(energy)?(in)?(?P<unit>{'|'.join(UNITS['energy'])})",
    "protocol": "(charg(e|ing))?(protocol|policy)",
    "group": "group|batch|lot",
    "lab": "lab|laboratory",
    "life": "(known)?(cycle)?life(cycles)?",
    "end": "(endoflife|eol)(share|percent)?",
    "base": "(endoflife|eol)of",
    "leave_out": "leaveout|leftout|excluded?",
}
_KEPT = {*BLANKS, "no", "n", "false", "0", "keep", "nein", "falsch"}
"""Under `leave_out`, these are no reason."""
_TITLE_ROWS = 20
_MARKED = re.compile(r"-?\d+[.,]\d+")


class NoCellTableError(UserError):
    """The file does not have the columns of a cell table."""


@dataclass
class Grid:
    """A sheet or a text file, as rows of text.

    Attributes:
        delimiter, encoding: of a text file.
        sheet: its name in a workbook.
        notes: a warning if the encoding is a guess.
        header: the place of the row of column names.
    """

    rows: list[list[str]]
    delimiter: str = ""
    encoding: str = ""
    sheet: str = ""
    notes: list[Note] = field(default_factory=list)
    header: int = 0

    @property
    def names(self) -> list[str]:
        return [self.text(self.header, at) for at in range(len(self.rows[self.header]))]

    @property
    def roles(self) -> dict[str, int]:
        """The place of each column that is no condition."""
        return {role: at for role, (at, _) in _columns(self.names).items()}

    def text(self, row: int, column: int) -> str:
        """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
        text = self.rows[row][column] if column < len(self.rows[row]) else ""
        return tidy(unguard_text(text) if self.delimiter else text)

    def cell_rows(self) -> list[int]:
        at = self.roles["cell"]
        return [
            row
            for row in range(self.header + 1, len(self.rows))
            if len(self.rows[row]) > 1 and (name := self.text(row, at))
            if not TOTAL.fullmatch(name)
        ]

    def amounts(self) -> list[str]:
        """The values that tell its decimal mark."""
        roles, rows = self.roles, self.cell_rows()
        rated = [roles[role] for role in ("nominal", "energy") if role in roles]
        others = (self.text(row, at) for at in self.condition_columns() for row in rows)
        return [self.text(row, at) for row in rows for at in rated] + list(
            filter(_MARKED.fullmatch, others)
        )

    def condition_columns(self) -> dict[int, str]:
        taken, names = set(self.roles.values()), self.names[: limits.COLUMNS]
        return {at: name for at, name in enumerate(names) if name and at not in taken}

    def decimal_mark(self, options: Options) -> str:
        likely = "," if self.delimiter == ";" else ""
        return values.decimal_mark(self.amounts(), options.decimal, likely)


def read_cell_table(
    path: Path, options: Options, notes: list[Note], shown_as: str = "", is_meant: bool = True
) -> dict[str, Facts]:
    """The facts of each cell, by the name in the table.

    Args:
        is_meant: a flag or its name says that it is one, so any column will do beside the cells'.
    """
    shown_as = shown_as or str(path)
    grid = read_grid(path, options, shown_as, is_meant)
    notes += grid.notes
    try:
        facts = _facts(grid, options)
    except UserError as error:
        raise UserError(f"In the cell table {shown_as}: {error}") from error
    if not facts:
        notes.append(Note.warning("cell_table_unmatched", f"{shown_as} names no cell."))
    return facts


def read_grid(path: Path, options: Options, shown_as: str, is_meant: bool = True) -> Grid:
    """The cell table in a file, as it is written."""
    try:
        with explained("table"):
            for grid in _grids(path, options, is_meant):
                if (header := _header_row(grid.rows, is_meant)) is not None:
                    grid.header = header
                    return grid
    except UserError as error:
        raise NoCellTableError(f"The cell table {shown_as}: {error}") from error
    raise NoCellTableError(
        f"{shown_as} is no cell table. It needs a column 'cell', a row for each cell, and one "
        "or more of nominal_ah, protocol, group, lab, cycle_life and conditions such as "
        "temperature_c."
    )


def _grids(path: Path, options: Options, is_meant: bool) -> Iterator[Grid]:
    """Each sheet, or the text under each delimiter."""
    if path.stat().st_size > limits.CELL_TABLE_BYTES:
        raise UserError(f"It is over the limit of {limits.CELL_TABLE_BYTES:,} bytes.")
    if is_workbook(path.read_bytes()):
        # Among the sheets of a workbook of measurements, one of cells does not make it a table.
        found = {name: [list(map(as_text, row)) for row in rows] for name, rows in sheets(path)}
        if is_meant or not any(map(_holds_measurements, found.values())):
            yield from (Grid(rows, sheet=name) for name, rows in found.items())
        return
    encoding, *others = decoding.encodings(path, options.encoding)
    text = b"".join(decoding.chunks(path, encoding)).decode()
    doubt = (
        f"{path.name} "
        f"was read as {encoding}; if its text is garbled, give {flag('encoding', 'NAME')}"
    )
    for mark in DELIMITERS:
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=mark, skipinitialspace=True)
        head = list(islice(rows, limits.HEADER_ROWS if is_meant else _TITLE_ROWS))
        if any(len(row) > 1 and "cell" in _columns(row) for row in head):
            notes = [Note.warning("encoding_assumed", doubt)] * bool(others)
            yield Grid([*head, *rows], mark, encoding, notes=notes)


def _header_row(rows: list[list[str]], is_meant: bool) -> int | None:
    for index, row in enumerate(rows[: limits.HEADER_ROWS if is_meant else _TITLE_ROWS]):
        found = _columns(row)
        has_conditions = (
            sum(map(bool, map(tidy, row))) > 1 if is_meant else any(map(known_condition, row))
        )
        if "cell" in found and (len(found) > 1 or has_conditions):
            at = found["cell"][0]
            names = [own[at] for own in rows[index + 1 :] if len(own) > max(at, 1) and any(own)]
            has_rows_for_each = len(set(names)) <= len(names) / 2
            is_doubtful = has_rows_for_each or not is_meant
            return None if is_doubtful and _holds_measurements(rows, has_rows_for_each) else index
    return None


def _holds_measurements(rows: list[list[str]], has_rows_for_each: bool = False) -> bool:
    """A table of cells may have a column of capacity or a date, but then one row for each cell."""
    try:
        header = find_header(rows[:SAMPLE_ROWS], Options())
    except UserError:
        return has_rows_for_each
    return bool(
        header
        and (has_rows_for_each or header.is_series or header.columns.keys() & {"cycle", "age"})
    )


def meaning_of(name: str) -> str:
    """What the names of one column share, such as `nominal` for `Rated capacity (mAh)`."""
    role = next((role for role in _columns([name]) if role != "cell"), "")
    return role or known_condition(name) or simplify(name) or name


def _columns(row: list[str]) -> dict[str, tuple[int, str]]:
    found: dict[str, tuple[int, str]] = {}
    for index, name in enumerate(row[: limits.COLUMNS]):
        for role, pattern in _COLUMNS.items():
            if hit := re.fullmatch(pattern, simplify(name)):
                found.setdefault(role, (index, hit.groupdict().get("unit", "")))
    # Beside a column `cell`, one of barcodes or file names is a condition like any other.
    plainest = (at for at, name in enumerate(row) if re.fullmatch("cell(id|name)?", simplify(name)))
    if (index_of_cell := next(plainest, None)) is not None:
        found["cell"] = index_of_cell, ""
    return found


def _facts(grid: Grid, options: Options) -> dict[str, Facts]:
    found, rows = _columns(grid.names), grid.cell_rows()
    others = {
        (at, name): [grid.text(row, at) for row in rows]
        for at, name in grid.condition_columns().items()
    }
    entries = [{role: grid.text(row, at) for role, (at, _) in found.items()} for row in rows]
    decimal = grid.decimal_mark(options)
    size_ah = UNITS["capacity"].get(found.get("nominal", (0, ""))[1], 1.0)
    size_wh = UNITS["energy"].get(found.get("energy", (0, ""))[1], 1.0)
    facts: dict[str, Facts] = {}
    for entry, conditions in zip(
        entries, _conditions(others, len(rows), decimal, options), strict=True
    ):
        nominal, energy, life = (
            _positive(entry, role, decimal) for role in ("nominal", "energy", "life")
        )
        if life is not None and not life.is_integer():
            raise UserError(f"the life of {entry['cell']!r} is no whole number of cycles.")
        own = Facts(
            nominal and nominal * size_ah,
            entry.get("protocol", ""),
            entry.get("group", ""),
            None if life is None else int(life),
            *_end_of_life(entry, decimal),
            entry.get("lab", ""),
            conditions,
            energy and energy * size_wh,
            "" if simplify(entry.get("leave_out", "")) in _KEPT else entry["leave_out"],
        )
        if facts.setdefault(entry["cell"], own) != own:
            raise UserError(f"{entry['cell']!r} has two rows that differ. Keep one.")
    return facts


def _conditions(
    columns: dict[tuple[int, str], list[str]], count: int, decimal: str, options: Options
) -> list[dict[str, float | str]]:
    """For each row, what the columns that have no other role say."""
    found: list[dict[str, float | str]] = [{} for _ in range(count)]
    for (_, name), texts in columns.items():
        key, column = conditions_of(name, texts, decimal, options)
        for conditions, value in zip(found, column, strict=True):
            if value is not None and conditions.setdefault(key, value) != value:
                raise UserError(f"two columns give {key}, and they differ. Keep one.")
    return found


def _end_of_life(entry: dict[str, str], decimal: str) -> tuple[float | None, str | None]:
    share = _positive(entry | {"end": entry.get("end", "").rstrip("% ")}, "end", decimal)
    share = share / 100 if share and 1 < share < 100 else share
    base = entry.get("base", "").lower() or None
    check_end_of_life(share, base)
    return share, base


def _positive(entry: dict[str, str], role: str, decimal: str) -> float | None:
    text = entry.get(role, "")
    if simplify(text) in BLANKS:
        return None
    number = float(values.numbers(pa.array([text]), decimal)[0])
    if not 0 < number < 1e9:
        raise UserError(
            f"the {role} of {entry['cell']!r} is {text!r}. Give a positive number, or nothing."
        )
    return number
