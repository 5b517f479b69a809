"""Edits of single values of a folder's cell tables, merged with what the files hold by then."""

import os
import re
import shutil
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from battbench.base.files import atomic_path
from battbench.data.cyclers.cells.batches import file_state, listed
from battbench.data.cyclers.cells.cell_table import Grid, meaning_of, read_cell_table, read_grid
from battbench.data.cyclers.cells.cell_tables import STEMS, is_named_as_a_table, take_cell_tables
from battbench.data.cyclers.editing.table_files import changed_text, changed_workbook
from battbench.data.cyclers.folder import Reading
from battbench.data.cyclers.names import tidy
from battbench.data.cyclers.opening.reader import explained
from battbench.data.cyclers.options import Options
from battbench.errors import UserError, name_some

USUAL_COLUMNS = ("nominal_ah", "group", "temperature_c", "channel", "leave_out")
LONGEST_TEXT = 500
_WORDS = ("cell", "group", "protocol", "lab", "base", "leave_out", "start_date")
"""The meanings of the columns in which 1.2 is no number."""
_DECIMAL = re.compile(r"([-+]?[0-9]*)([.,])([0-9]+)(\s*(?:%|°?[CFK]|m?V))?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}(?![0-9])")


class Edit(NamedTuple):
    """`was` is the text that its author saw."""

    cell: str
    column: str
    was: str
    now: str


@dataclass
class _Table:
    """One file, and the changes to it so far."""

    name: str
    path: Path
    grid: Grid
    state: tuple[int, ...]
    decimal: str
    changes: dict[tuple[int, int], str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.names, self.length = self.grid.names, len(self.grid.rows)
        self.rows: dict[str, list[int]] = defaultdict(list)
        self.name_at = self.grid.roles["cell"]
        for row in self.grid.cell_rows():
            self.rows[self.grid.text(row, self.name_at)].append(row)
        self.width = max(map(len, self.grid.rows))

    def get(self, row: str, column: str) -> str:
        if column not in self.names:
            return ""
        place = self.rows[row][0], self.names.index(column)
        is_there = place[0] < len(self.grid.rows)
        return self.changes.get(place, self.grid.text(*place) if is_there else "")

    def set(self, row: str, column: str, text: str) -> None:
        if column not in self.names:
            self._add_column(column)
        for at in self.rows[row]:
            self.changes[at, self.names.index(column)] = self._with_its_decimal_mark(text, column)

    def add_row(self, name: str, like: str = "") -> None:
        self.rows[name] = [self.length]
        self.length += 1
        for at, column in enumerate(self.names):
            if like and column and (text := self.get(like, column)):
                self.changes[self.length - 1, at] = text
        self.changes[self.length - 1, self.name_at] = name

    def rename_row(self, name: str, new: str) -> None:
        self.rows[new] = self.rows.pop(name)
        self.changes |= {(at, self.name_at): new for at in self.rows[new]}

    def _add_column(self, column: str) -> None:
        if same := [name for name in self.names if meaning_of(name) == meaning_of(column)]:
            raise UserError(f"{self.name} has {column!r} under the name {same[0]!r}. Use that.")
        self.names += [""] * (self.width - len(self.names)) + [column]
        self.changes[self.grid.header, len(self.names) - 1] = column

    def _with_its_decimal_mark(self, text: str, column: str) -> str:
        found = _DECIMAL.fullmatch(text)
        if not found or found[2] == self.decimal or meaning_of(column) in _WORDS:
            return text
        if _MAY_BE_THOUSANDS.match(text):
            raise UserError(
                f"The mark in {text!r} may be for decimals or for thousands. In {self.name}, "
                f"decimals follow {self.decimal!r}, and thousands need no mark."
            )
        return text.replace(found[2], self.decimal)


class FolderTables:
    """The cell tables of a folder as they are now, seen as one with a row for each cell.

    Attributes:
        packed: for each cell whose row is in a zip, and so cannot be changed, that table's name.
    """

    def __init__(self, folder: Path, reading: Reading) -> None:
        self._options = reading.settings.options({})
        listing = listed(folder, confined=True)
        files = listing.files
        found = take_cell_tables(listing, self._options, [], mending=True)
        self._tables = {
            place: _opened(name, files[name], self._options) for place, name in found.files.items()
        }
        self._folder, self._rows = folder, {}
        self.packed: dict[str, str] = {}
        for cell, origin in reading.origins.items():
            self._rows[cell] = dict(found.rows_of(cell, origin))
            for place, _ in reading.tables.rows_of(cell, origin):
                if place and place not in self._tables and not (folder / place).is_dir():
                    self.packed[cell] = reading.tables.files[place]

    @property
    def names(self) -> list[str]:
        """Of the files that edits go to."""
        return [table.name for table in self._tables.values()]

    @property
    def columns(self) -> list[str]:
        """Under their owners' names, and then the usual ones that no table has."""
        own = [
            name
            for table in self._tables.values()
            for at, name in enumerate(table.names)
            if name and at != table.name_at
        ]
        meanings = set(map(meaning_of, own))
        lacking = [name for name in USUAL_COLUMNS if meaning_of(name) not in meanings]
        in_order = dict.fromkeys([*own, *lacking])
        return sorted(in_order, key=lambda name: meaning_of(name) == "leave_out")

    def text(self, cell: str, column: str) -> str:
        texts = [self._tables[place].get(row, column) for place, row in self._rows[cell].items()]
        return next(filter(None, reversed(texts)), "")

    def apply(self, edits: Sequence[Edit]) -> list[Edit]:
        """Returns those that were not applied, as another has changed that value meanwhile.

        Their `was` is then the other's text.
        """
        conflicts = []
        for cell, column, was, now in edits:
            column, now = tidy(column), tidy(now)
            self._check(cell, column, now)
            there = self.text(cell, column)
            if not (_is_same(there, was) or _is_same(there, now)):
                conflicts.append(Edit(cell, column, there, now))
            elif there != now:
                self._set(cell, column, now)
        return conflicts

    def save(self, before_replacing: Callable[[Path], None]) -> None:
        """Nothing is written unless every changed table reads back as it was meant."""
        changed = [table for table in self._tables.values() if table.changes]
        with ExitStack() as replacing:
            for table in changed:
                _check_is_free(table)
                self._write(table, replacing.enter_context(atomic_path(table.path)))
            for table in changed:
                if file_state(table.path) != table.state:
                    raise UserError(f"{table.name} was saved by another just now. Save again.")
                if table.path.exists():
                    before_replacing(table.path)

    def _check(self, cell: str, column: str, text: str) -> None:
        if cell not in self._rows:
            raise UserError(f"There is no cell {cell!r} here any more. Load the page again.")
        if cell in self.packed:
            raise UserError(f"{cell} is in {self.packed[cell]}, inside a zip. Unpack that first.")
        if not column or max(len(column), len(text)) > LONGEST_TEXT:
            raise UserError(f"A column needs a name, and a text at most {LONGEST_TEXT} letters.")

    def _set(self, cell: str, column: str, text: str) -> None:
        """In the nearest table, which goes first. A blank would show what lies further out."""
        rows = self._rows[cell]
        if not rows:
            if "" not in self._tables:
                self._tables[""] = _new_table(self._folder)
            rows[""] = tidy(cell)
            self._tables[""].add_row(rows[""])
        for place in list(rows)[-1:] if text else list(rows):
            if text or self._tables[place].get(rows[place], column):
                self._give_rows_of_their_own(place, rows[place])
                self._tables[place].set(rows[place], column, text)

    def _give_rows_of_their_own(self, place: str, row: str) -> None:
        """A row that names a file is for all the cells in it."""
        sharing = [cell for cell, rows in self._rows.items() if rows.get(place) == row]
        if len(sharing) == 1:
            return
        names = {cell: tidy(cell.removeprefix(place)) for cell in sharing}
        first, *others = sorted(names.values(), key=lambda name: name != row)
        self._tables[place].rename_row(row, first)
        for name in others:
            self._tables[place].add_row(name, like=first)
        for cell, name in names.items():
            self._rows[cell][place] = name

    def _write(self, table: _Table, scratch: Path) -> None:
        is_new = not table.path.exists()
        try:
            with explained("table", "Change it in a spreadsheet"):
                if table.grid.delimiter:
                    before = b"" if is_new else table.path.read_bytes()
                    scratch.write_bytes(changed_text(table.grid, table.changes, before))
                else:
                    scratch.write_bytes(changed_workbook(table.grid, table.changes, table.path))
        except UserError as error:
            raise UserError(f"{table.name} cannot be changed. {error}") from error
        if not is_new:
            shutil.copymode(table.path, scratch)
        read_cell_table(scratch, self._options, [], table.name, is_named_as_a_table(table.path))
        written = _opened(table.name, scratch, self._options)
        lost = [
            f"{column!r} of {row}"
            for row in table.rows
            for column in filter(None, table.names)
            if row not in written.rows or written.get(row, column) != table.get(row, column)
        ]
        if lost:
            raise UserError(
                f"In {table.name}, {name_some(lost, 3)} would not read back as it was written. "
                "Change it in a spreadsheet."
            )


def _opened(name: str, path: Path, options: Options) -> _Table:
    state, grid = file_state(path), read_grid(path, options, name)
    is_unsettled = options.decimal == "auto" and not any(map(_DECIMAL.search, grid.amounts()))
    # Where lists take semicolons, Excel would make a date of 1.2.
    decimal = "," if is_unsettled and grid.delimiter == ";" else grid.decimal_mark(options)
    return _Table(name, path, grid, state, decimal)


def _new_table(folder: Path) -> _Table:
    """Never in the place of a file: one called `cells.csv` may well hold measurements."""
    names = [stem + ending for ending in (".csv", ".txt") for stem in STEMS]
    taken = {entry.name.lower() for entry in folder.iterdir()}
    if not (name := next((name for name in names if name not in taken), "")):
        raise UserError(f"The cell table needs one of the names {name_some(names)}. Rename a file.")
    return _Table(name, folder / name, Grid([["cell"]], ",", "utf-8"), (0,), ".")


def _is_same(one: str, other: str) -> bool:
    """Saved again in Excel, 1.10 may have become 1,1, and 25.0 may be 25."""
    if all(re.fullmatch(r"-?(0|[1-9][0-9]{0,11})([.,][0-9]+)?", text) for text in (one, other)):
        return float(one.replace(",", ".")) == float(other.replace(",", "."))
    return one == other


def _check_is_free(table: _Table) -> None:
    """A spreadsheet that has the file open would later save its own copy over these edits."""
    path = table.path
    for lock in (f"~${path.name}", f"~${path.name[2:]}", f".~lock.{path.name}#"):
        if path.with_name(lock).exists():
            raise UserError(
                f"{table.name} is open in a spreadsheet. Close it there, and save again. "
                f"If it is not open, delete the file {lock}."
            )
    if path.exists() and not os.access(path, os.W_OK):
        raise UserError(f"{table.name} is read-only. Allow changes to it, and save again.")
