"""Finds the cell tables among the files, before those are read, and each cell's row in them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePath, PurePosixPath

from battbench.base.notes import Note
from battbench.data.cyclers.cells.batches import Listing
from battbench.data.cyclers.cells.findings import Origin
from battbench.data.cyclers.cells.labels import Facts
from battbench.data.cyclers.names import printable, stem, tidy
from battbench.data.cyclers.options import Options
from battbench.errors import UserError

STEMS = ("cells", "metadata")
_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
_LARGEST_UNNAMED_BYTES = 2**17


@dataclass
class CellTables:
    """
    Attributes:
        by_folder: each table's rows, by the folder that it is for: `lab/`, or nothing for all.
        rejected: for each file that is named like a cell table but is none, why.
        used: the rows that a cell has been found for.
        files: each table's name, by its folder.
        broken: for each table that has a wrong value, why. Its rows are there, but blank.
    """

    by_folder: dict[str, dict[str, Facts]] = field(default_factory=dict)
    rejected: dict[str, str] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    files: dict[str, str] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)

    def facts_of(self, cell: str, origin: Origin) -> Facts | None:
        """A table in a subfolder goes before one further out."""
        facts = None
        for folder, row in self.rows_of(cell, origin):
            self.used.add(folder + row)
            facts = (facts or Facts()).overridden_by(self.by_folder[folder][row])
        return facts

    def rows_of(self, cell: str, origin: Origin) -> Iterator[tuple[str, str]]:
        """The folder of each table that has the cell, the outermost first, and its name there."""
        names = (cell, PurePath(cell).name, origin.sheet, *origin.files, *map(stem, origin.files))
        for folder in sorted(self.by_folder, key=len):
            rows = self.by_folder[folder]
            if all(file.startswith(folder) for file in origin.files):
                own_names = (tidy(name.removeprefix(folder)) for name in names)
                if row := next((name for name in own_names if name in rows), None):
                    yield folder, row

    @property
    def unused(self) -> list[str]:
        named = (folder + row for folder, rows in self.by_folder.items() for row in rows)
        return [name for name in named if name not in self.used]


def take_cell_tables(
    listing: Listing, options: Options, notes: list[Note], mending: bool = False
) -> CellTables:
    """Read each file that is a cell table by its columns, and take it off the listing.

    A wrong value is an error, unless the tables are read for `mending`.
    """
    found = CellTables()
    taken: set[Path] = set()
    for name, file, folder, is_meant in _candidates(listing, options):
        # Imported here, so that cells from the cache do not wait for pandas.
        from battbench.data.cyclers.cells.cell_table import (
            NoCellTableError,
            read_cell_table,
            read_grid,
        )

        if file.resolve() in taken:
            continue
        is_given = options.cell_table is not None and not taken
        is_spare = not is_given and (options.cell_table is not None or folder in found.by_folder)
        try:
            rows = read_cell_table(file, options, [] if is_spare else notes, name, is_meant)
        except NoCellTableError as error:
            if is_given:
                raise
            found.rejected |= {name: str(error)} if is_meant else {}
            continue
        except UserError as error:
            if not (is_spare or mending):
                raise
            grid = read_grid(file, options, name, is_meant)
            rows = {grid.text(row, grid.roles["cell"]): Facts() for row in grid.cell_rows()}
            found.broken |= {} if is_spare else {name: str(error)}
        if not is_spare:
            found.by_folder[folder], found.files[folder] = rows, name
        taken.add(file.resolve())
        if is_spare:
            text = f"{name} was not used, as there is another cell table."
            notes.append(Note.warning("cell_table_unused", text))
    if taken:
        members = listing.members.items()
        listing.members = {
            name: own for name, own in members if not own or own.resolve() not in taken
        }
    return found


def is_named_as_a_table(name: str | PurePath) -> bool:
    return PurePath(name).stem.lower() in STEMS


def _candidates(listing: Listing, options: Options) -> list[tuple[str, Path, str, bool]]:
    """Each one's name, file and folder, and whether it is meant as a table. The best come first."""
    path = listing.path
    found = []
    for name, file in listing.members.items() if listing.is_folder else ():
        if file and name.suffix.lower() in _ENDINGS and file.is_file():
            is_meant = is_named_as_a_table(name)
            if is_meant or file.stat().st_size < _LARGEST_UNNAMED_BYTES:
                found.append((printable(str(name)), file, _folder(name), is_meant))
    found.sort(key=lambda candidate: not candidate[3])
    if options.cell_table is not None:
        return [
            (str(options.cell_table), Path(str(options.cell_table)).expanduser(), "", True),
            *found,
        ]
    if not path.is_dir():
        beside = (path.parent / (name + ending) for name in STEMS for ending in _ENDINGS)
        found += [
            (str(file), file, "", True) for file in beside if file != path and file.is_file()
        ][:1]
    return found


def _folder(name: PurePosixPath) -> str:
    return printable(f"{name.parent}/") if name.parent.parts else ""
