"""The user's own cells: from a cycler file, a folder of them, a data frame or arrays."""

import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

import numpy as np

from battbench.base.cache import digest
from battbench.base.files import is_inside
from battbench.base.notes import Note
from battbench.base.progress import progress_bar
from battbench.cell import NOMINAL_INFERRED, Cell, Record
from battbench.data.cleaning import check_up_cycles, clean
from battbench.data.cyclers.cells.batches import Listing, listed
from battbench.data.cyclers.cells.cell_tables import CellTables, take_cell_tables
from battbench.data.cyclers.cells.findings import Measured, Origin, within
from battbench.data.cyclers.cells.labels import Facts, labelled
from battbench.data.cyclers.cells.measured import measured
from battbench.data.cyclers.cycling.dates import START_DATE, dated
from battbench.data.cyclers.names import printable, stem, words
from battbench.data.cyclers.opening.archives import Unpacker
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.settings import FILE_NAME, Settings, settings_file
from battbench.errors import UserError, name_some

if TYPE_CHECKING:
    import pandas as pd

_DATA_ENDINGS = (
    ".csv",
    ".tsv",
    ".xlsx",
    ".xls",
    ".mpt",
    ".mpr",
    ".nda",
    ".ndax",
    ".parquet",
    ".gz",
    ".zip",
    ".dta",
    ".mat",
    ".pkl",
)
_SHOWN_FAILURES = 5
_TELLING_VALUES = 20


@dataclass(frozen=True)
class CellReading:
    """One cell, and how it was read.

    Attributes:
        uncleaned: the cell with its life, before `clean`.
        measured: every cycle as the files have it, with nothing left out.
        nominal_given: False if the nominal capacity was inferred from the first discharges.
    """

    uncleaned: Cell
    measured: Record
    origin: Origin
    nominal_given: bool
    _as_found: "tuple[Cell, Facts, Options] | None" = field(default=None, repr=False)

    def until(self, cycle: int) -> Cell:
        """The cell that its files would have given if they had stopped at `cycle`.

        Its life, formation and nominal capacity are found anew, since each may read later cycles.
        """
        if self._as_found is None:
            return self.cell.until(cycle)
        cell, facts, options = self._as_found
        if (facts.cycle_life or 0) > cycle:
            facts = replace(facts, cycle_life=None)
        cut = replace(cell, record=cell.record.until(cycle))
        try:
            return _reading(cut, self.origin, facts, options).cell
        except UserError:  # So little of it makes no sense.
            return replace(cell, record=cell.record.until(-1))

    @cached_property
    def cell(self) -> Cell:
        """The cleaned cell, with every warning in its notes. It may have no cycles."""
        return clean(self.uncleaned) if len(self.measured.cycle) else self.uncleaned

    @cached_property
    def left_out(self) -> np.ndarray:
        """For each measured cycle, whether models do not see it."""
        formation = self.cell.formation_cycles
        is_formation = (self.measured.cycle <= formation) & (formation > 0)
        return is_formation | np.isnan(self.cell.record.discharge_ah)

    @cached_property
    def kinds(self) -> np.ndarray:
        """What each measured cycle was taken for: `ordinary`, `formation`, `check_up`, `fault`."""
        cycle, formation = self.measured.cycle, self.cell.formation_cycles
        is_check_up = np.isin(cycle, check_up_cycles(self.uncleaned.record, formation))
        return np.select(
            [self.left_out & (cycle <= formation), is_check_up, self.left_out],
            ["formation", "check_up", "fault"],
            "check_up" if self.measured.check_ups else "ordinary",
        )


@dataclass(frozen=True)
class Reading:
    """
    Attributes:
        found: every cell, even one with no discharge.
        failed: for each file that could not be read, or cell in a file of several, why.
        passed_over: files that are no data, such as a README.
        notes: warnings that are about no one cell, and which saved settings were used.
        left_out: for each cell that the cell table leaves out, why. It is not among `found`.
        settings: what `battbench.yaml` says.
        origins: of every cell in the files, even one that is left out or failed.
        parsed: the files that were parsed. The others are unchanged, and came from the cache.
        dismissed: like `failed`, for the files that the settings ask not to be warned of.
    """

    found: list[CellReading]
    failed: dict[str, str] = field(default_factory=dict)
    passed_over: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    settings: Settings = field(default_factory=Settings)
    origins: dict[str, Origin] = field(default_factory=dict, repr=False)
    parsed: list[str] = field(default_factory=list, repr=False)
    tables: CellTables = field(default_factory=CellTables, repr=False)
    dismissed: dict[str, str] = field(default_factory=dict, repr=False)

    @property
    def cells(self) -> list[Cell]:
        """The cleaned cells that have a cycle or more."""
        return [one.cell for one in self.found if len(one.measured.cycle)]

    def report_problems(self) -> None:
        """Name the bad files on standard error."""
        lines = [f"{name} was left out. {reason}" for name, reason in self.failed.items()]
        for line in lines:
            _warn(line)
        for note in self.notes:
            _warn(note, "Note" if note.severity == "info" else "Warning")


class NothingReadError(UserError):
    """No cell is left. `reading` says what became of each file."""

    reading = Reading([])


def read_cells(
    path: str | Path,
    *,
    ignore_saved: bool = False,
    confined: bool = False,
    mending: bool = False,
    **options: Any,
) -> Reading:
    """Read a cycler file, a folder of one cell's files or of cells, or a zip of such a folder.

    Args:
        ignore_saved: use neither the folder's `battbench.yaml` nor the cell table's `leave_out`.
        confined: follow no link that leads out of the folder.
        mending: read on without the values of a cell table that has a wrong one, which
            `tables.broken` then names. This is for an editor: the cells' lives are not to be used.
        options: the fields of `Options`, such as `nominal_ah=1.1` or `columns={"time": "t:min"}`.
            They go before those of `battbench.yaml`.

    Raises:
        UserError: if no cell at all could be read.
    """
    path = Path(path).expanduser()
    root = path if path.is_dir() else path.parent
    settings = Settings() if ignore_saved else saved_settings(path, confined)
    chosen = settings.options(options)
    with Unpacker() as unpacker:
        listing = listed(path, unpacker, confined)
        notes = settings.notes(options, listing.files)
        tables = take_cell_tables(listing, chosen, notes, mending)
        own = {name: settings.options(options, name) for name in settings.files}
        with progress_bar("Reading the files", len(listing.files)) as advance:
            batches = listing.batches(chosen.layout)
            results = [measured(batch, root, chosen, own, advance) for batch in batches]
    failed, passed_over = _failures(listing, results, tables)
    found, left_out, is_unlisted = [], {}, False
    cells = _distinct(results, failed, keep_copies=chosen.layout == "cell-per-file")
    cells_by_file = Counter(origin.files[0] for _, origin in cells)
    for cell, origin in cells:
        facts = tables.facts_of(cell.id, origin)
        is_unlisted |= facts is None
        if facts and facts.leave_out and not ignore_saved:
            left_out[cell.id] = facts.leave_out
            continue
        try:
            found.append(_reading(cell, origin, facts or Facts(), chosen))
        except UserError as error:
            is_shared = cells_by_file[origin.files[0]] > 1
            names = [within(origin.files[0], cell.id)] if is_shared else origin.files
            failed |= dict.fromkeys(names, str(error))
    failed |= {name: reason for result in results for name, reason in result.unread.items()}
    # Only now, so that a cell that may have lost one of these files has been warned of it.
    dismissed = {name: failed.pop(name) for name in settings.dismissed if name in failed}
    if dismissed:
        text = f"Not read, and dismissed in {FILE_NAME}: {name_some(dismissed)}."
        notes.append(Note.info("files_dismissed", text))
    if left_out:
        reasons = name_some(f"{name} ({reason})" for name, reason in left_out.items())
        notes.append(Note.info("cells_left_out", f"Left out, as the cell table says: {reasons}."))
    # A table beside one file may well be that of a whole folder.
    is_for_these = listing.is_folder or (is_unlisted and (chosen.cell_table or len(found) > 1))
    if is_for_these and tables.unused and found:
        text = (
            f"The cell table names {name_some(tables.unused)}, but the cells here are "
            f"{name_some(one.uncleaned.id for one in found)}."
        )
        notes.append(Note.warning("cell_table_unmatched", text))
    origins = {cell.id: origin for cell, origin in cells}
    parsed = [name for result in results for name in result.parsed]
    reading = Reading(
        found, failed, passed_over, notes, left_out, settings, origins, parsed, tables, dismissed
    )
    if not found:
        nothing = NothingReadError(printable(_why_nothing(path, reading)))
        nothing.reading = reading
        raise nothing
    return reading


def saved_settings(path: Path, confined: bool) -> Settings:
    file = settings_file(path)
    if confined and not is_inside(file, file.parent):
        raise UserError(f"{FILE_NAME} is a link to a place outside the folder. Copy the file in.")
    return Settings.beside(path)


def _failures(
    listing: Listing, results: list[Measured], tables: CellTables
) -> tuple[dict[str, str], list[str]]:
    """Why each bad file could not be read; and the files that are no data at all."""
    failed = {
        name: tables.rejected.get(name, reason)
        for result in results
        for name, reason in result.failed.items()
    } | listing.failed
    passed_over = list(map(printable, listing.strays))
    for name in (name for result in results for name in result.tableless):
        if listing.is_folder and not name.lower().endswith(_DATA_ENDINGS):
            passed_over.append(name)
            del failed[name]
    return failed, passed_over


def cell_from_table(
    table: "pd.DataFrame | Mapping[str, Any]", id: str = "cell", protocol: str = "", **options: Any
) -> Cell:
    """A cleaned cell from a data frame, or from a mapping of column names to arrays.

    Columns are named as in a file: `time_s`, `current_a` and `voltage_v`, or `cycle` and
    `discharge_ah`, or as any known cycler names them. `options` are those of `read_cells`.
    """
    import pandas as pd

    from battbench.data.cyclers.cells.building import build
    from battbench.data.cyclers.columns.table import from_frame
    from battbench.data.cyclers.cycling.part import parts_of

    chosen = Options.checked(**options)
    try:
        try:
            frame = pd.DataFrame(table)
        except (ValueError, TypeError) as error:
            raise UserError(f"It needs flat columns of one length ({error}).") from error
        if any(frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        whole = from_frame(frame, chosen)
        parts = parts_of(whole, id, chosen)
        if (count := len(parts) + len(whole.unread)) > 1:
            raise UserError(f"It holds {count} cells. Give one at a time.")
        return _reading(*build(id, parts), Facts(protocol=protocol), chosen).cell
    except UserError as error:
        raise UserError(f"The table of {id} cannot be read. {error}") from error


def folder_cells(path: str | Path | None = None, **options: Any) -> list[Cell]:
    """The source `data=folder`: cells for `load` to clean. Problems go to standard error."""
    if path is None:
        raise UserError("data=folder needs the cells' files: add data.path=FOLDER.")
    # A config spells out the defaults, which must not hide the saved settings.
    given = {name: value for name, value in options.items() if value != "auto"}
    reading = read_cells(str(path), **given)
    reading.report_problems()
    usable = [one for one in reading.found if len(one.measured.cycle)]
    if not usable:
        raise UserError(f"No file in {path} holds a discharge. See: battbench inspect {path}")
    if empty := [one.uncleaned.id for one in reading.found if not len(one.measured.cycle)]:
        _warn(f"{name_some(empty)}: no discharge, so left out.")
    if inferred := [one.uncleaned.id for one in usable if "cycle_life" in one.uncleaned.inferred]:
        _warn(
            f"The nominal capacity of {name_some(inferred)} was inferred from the first "
            "discharges. Lives depend on it: give data.nominal_ah or a cell table."
        )
    if guessed := {one.uncleaned.id: found for one in usable if (found := _guesses(one.uncleaned))}:
        name, (example, *_) = next(iter(guessed.items()))
        _warn(
            f"Something was assumed of {name_some(guessed)}. Of {name}: {example}. "
            f"See: battbench inspect {path}"
        )
    return [one.uncleaned for one in usable]


def _guesses(cell: Cell) -> list[Note]:
    """What the user should check, but for the nominal capacity, which has a warning of its own."""
    return [
        note for note in cell.notes if note.severity != "info" and note.code != NOMINAL_INFERRED
    ]


def _warn(text: str, label: str = "Warning") -> None:
    print(f"{label}: {printable(text)}", file=sys.stderr)


def _reading(cell: Cell, origin: Origin, facts: Facts, options: Options) -> CellReading:
    as_found = cell, facts, options
    cell = dated(cell, facts.conditions.get(START_DATE))
    nominal, notes = _nominal(cell.record, facts, options)
    facts = replace(facts, nominal_ah=nominal)
    known = labelled(cell.with_notes(*notes), facts, options.end_of_life, options.end_of_life_of)
    return CellReading(known, cell.record, origin, "nominal_ah" not in known.inferred, as_found)


def _nominal(record: Record, facts: Facts, options: Options) -> tuple[float | None, list[Note]]:
    """In the record's unit: the cell table's, or else the flag's, or else the file's."""
    listed, given = facts.nominal_ah, options.nominal_ah
    if record.unit == "Wh":
        if (listed or given) and not (facts.nominal_wh or options.nominal_wh):
            text = "it is a record of energy, so its nominal capacity in Ah is not used"
            return None, [Note.warning("nominal_unused", text)]
        listed, given = facts.nominal_wh, options.nominal_wh
    if listed and given not in (None, listed):
        text = (
            f"the "
            f"cell table's nominal {record.quantity} of {listed:g} {record.unit or 'Ah'} is used"
        )
        return listed, [Note.info("nominal_from_table", text)]
    if not (listed or given) and record.nominal_ah > 0:
        text = f"the file's nominal capacity of {record.nominal_ah:g} Ah is used"
        return record.nominal_ah, [Note.info("nominal_from_file", text)]
    return listed or given, []


def _may_agree_by_chance(cell: Cell, origin: Origin) -> bool:
    """Replicates may share a few rounded capacities."""
    return origin.voltage_v is None and len(np.unique(cell.record.discharge_ah)) < _TELLING_VALUES


def _distinct(
    results: list[Measured], failed: dict[str, str], keep_copies: bool
) -> list[tuple[Cell, Origin]]:
    """Cells with names of their own. A copy of a cell would sit on both sides of a split."""
    kept: list[tuple[Cell, Origin]] = []
    places: dict[str, int] = {}
    for result in results:
        for cell, origin in zip(result.cells, result.origins, strict=True):
            cell = cell.with_notes(*_missing_files(cell, origin, result, failed))
            key = digest(cell.record.discharge_ah, cell.record.charge_ah, origin.voltage_v)
            place = places.setdefault(key, len(kept))
            if place == len(kept) or not len(cell.record.cycle):
                kept.append((cell, origin))
            elif keep_copies or _may_agree_by_chance(cell, origin):
                kept.append(
                    (
                        cell.with_notes(
                            Note.warning("same_data", f"the same data as {kept[place][0].id}")
                        ),
                        origin,
                    )
                )
            else:
                note = Note.warning("same_data", f"{cell.id} holds the same data: left out")
                kept[place] = kept[place][0].with_notes(note), kept[place][1]
    counts = Counter(cell.id for cell, _ in kept)
    return [
        (cell if counts[cell.id] == 1 else replace(cell, id=_full_name(cell, origin)), origin)
        for cell, origin in kept
    ]


def _missing_files(
    cell: Cell, origin: Origin, batch: Measured, failed: dict[str, str]
) -> list[Note]:
    """A cell that lost one of its files has lost cycles, and its life would be too short."""
    own = words(PurePath(cell.id).name)
    lost = [
        name
        for name in batch.failed
        if name in failed
        and (
            (
                len(batch.cells) == 1
                and (len(origin.files) > 1 or PurePath(name).parent.as_posix() == cell.id)
            )
            or words(stem(name))[: len(own)] == own
        )
    ]
    note = Note.warning(
        "file_unread",
        f"{name_some(lost)} could not be read: if this cell's cycles are in there, its cycle "
        f"numbers and life are too low. Mend that, or give its life with "
        f"{flag('cell_table', 'FILE')}",
    )
    return [note] if lost else []


def _full_name(cell: Cell, origin: Origin) -> str:
    file = origin.files[0]
    return file if stem(file) == PurePath(cell.id).name else f"{file}/{cell.id}"


def _why_nothing(path: Path, reading: Reading) -> str:
    if reading.left_out:
        return (
            f"The cell table leaves out {name_some(reading.left_out)}, and no other cell was read. "
            "Clear its column leave_out, or give --ignore-saved."
        )
    if not (failed := reading.failed | reading.dismissed):
        return f"There is no cycler file in {path}. Give a folder of exports."
    by_reason: dict[str, list[str]] = {}
    for name, reason in failed.items():
        by_reason.setdefault(reason, []).append(name)
    lines = [f"{name_some(names)}: {reason}" for reason, names in by_reason.items()]
    more = ["And more."] if len(lines) > _SHOWN_FAILURES else []
    return "\n".join(lines[:_SHOWN_FAILURES] + more)
