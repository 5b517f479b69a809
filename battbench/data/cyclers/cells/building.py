"""Files -> parts -> cells as measured."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Cell
from battbench.data.cyclers.cells import joining
from battbench.data.cyclers.cells.batches import Batch
from battbench.data.cyclers.cells.findings import Measured, Origin, within
from battbench.data.cyclers.cells.parsed import Parsed
from battbench.data.cyclers.columns.header import NoTableError
from battbench.data.cyclers.cycling.cycles import series_record
from battbench.data.cyclers.cycling.part import Part, parts_of
from battbench.data.cyclers.cycling.summaries import summary_record, until_death
from battbench.data.cyclers.names import printable, stem, undated, without_month
from battbench.data.cyclers.opening.reader import read_tables
from battbench.data.cyclers.options import Options, flag
from battbench.errors import UserError, name_some

_KIND_IN_NAME = re.compile(
    r"[_ -]?((timeseries|cycle_data|summary)(_data)?|statistics?(_?by_?(cycle|step))?|wb_\d+)$",
    re.IGNORECASE,
)
_SAME_CAPACITY = 1e-4


def read_batch(
    batch: Batch, root: Path, options: Options, parts_at: Callable[[int], Parsed] | None = None
) -> Measured:
    """The cells of a batch. `parts_at` stands in for `parse`, for the file at a place in it."""
    found = Measured()
    parts: list[Part] = []
    for at, name in enumerate(batch.names_from(root)):
        try:
            own, unread = parts_at(at) if parts_at else parse(batch.files[at], name, options)
            parts += own
            found.unread |= unread
        except UserError as error:
            found.failed[name] = str(error)
            if isinstance(error, NoTableError):
                found.tableless.append(name)
    try:
        groups = _groups(parts, batch, options)
    except UserError as error:
        found.failed |= {part.name: str(error) for part in parts}
        return found
    for name, group in groups:
        try:
            cell, origin = build(printable(name), group)
        except UserError as error:
            if any(
                part.name == group[0].name
                for _, other in groups
                if other is not group
                for part in other
            ):
                found.unread[within(group[0].name, group[0].cell or name)] = str(error)
            else:
                found.failed |= {part.name: str(error) for part in group}
        else:
            found.cells.append(cell)
            found.origins.append(origin)
    return _without_copies_of_series(found)


def parse(file: Path, name: str, options: Options) -> Parsed:
    """A cell or a sheet of capacities that cannot be read goes to `unread`, and stops no other."""
    tables = read_tables(file, options)
    parts, errors = [], {}
    for table in tables:
        try:
            parts += parts_of(table, name, options)
        except UserError as error:
            if table.header.is_series or not table.sheet:
                raise
            errors[table.sheet] = str(error)
        errors |= table.unread
    if not parts:
        raise UserError(next(iter(errors.values())))
    return Parsed(parts, {within(name, cell): reason for cell, reason in errors.items()})


def build(name: str, parts: list[Part]) -> tuple[Cell, Origin]:
    """The cell of parts that are in order."""
    first, is_series = parts[0], parts[0].is_series
    files = list(dict.fromkeys(part.name for part in parts))
    notes = joining.notes_of(parts)
    if len(files) > 1:
        notes.insert(
            0,
            Note.warning(
                "files_joined",
                f"{len(files)} files were taken as one cell; if they are not, give "
                f"{flag('layout', 'cell-per-file')}",
            ),
        )
    stamps = joining.stamps_of(parts, notes)
    values = joining.joined(parts)
    voltage_v, died = None, None
    if is_series:
        voltage_v = [round(float(pick(values["voltage"])), 6) for pick in (np.min, np.max)]
        record = series_record(values, notes, stamps)
    else:
        record, died = until_death(summary_record(values, notes, first.kind), notes)
    record = replace(record, nominal_ah=first.nominal_ah)
    if first.soc_window:
        low, high = first.soc_window
        record = replace(record, depth=high - low, conditions={"soc_min": low, "soc_max": high})
    formats = "+".join(dict.fromkeys(part.format for part in parts))
    rows = sum(part.rows for part in parts)
    origin = Origin(formats, files, rows, voltage_v, first.columns, first.sheet)
    return Cell(name, record, died, notes=tuple(notes)), origin


def _named_cells(parts: list[Part], options: Options) -> list[tuple[str, list[Part]]]:
    """The cells that their file names, and the sheets of capacities that do not follow on."""
    alike: dict[tuple[str, str], list[Part]] = defaultdict(list)
    for part in parts:
        if part.cell or (part.sheet and not part.is_series and options.layout != "one-cell"):
            alike[part.name, part.cell].append(part)
    found = []
    for (file, cell), own in alike.items():
        name = stem(file) + cell if cell.startswith("#") else cell
        chain = joining.in_order(own) if len(own) > 1 else own
        if chain and cell:
            found.append((name, chain))
        elif not chain:
            found += [
                (f"{part.sheet}_{name}" if cell else f"{stem(file)}_{part.sheet}", [part])
                for part in own
            ]
    return found


def _groups(parts: list[Part], batch: Batch, options: Options) -> list[tuple[str, list[Part]]]:
    prefix = f"{batch.folder}/" if batch.folder else ""
    named = [(prefix + name, own) for name, own in _named_cells(parts, options)]
    taken = {(part.name, part.sheet) for _, own in named for part in own}
    parts = [part for part in parts if not part.cell and (part.name, part.sheet) not in taken]
    parts = _without_summaries(parts, bool(batch.whole))
    if not parts:
        return named
    forced = options.layout == "one-cell"
    if forced or (batch.whole and (_are_numbered_parts(parts) or not joining.start_anew(parts))):
        if chain := joining.in_order(parts, force=True):
            return [*named, (batch.whole or joining.name_of(chain, False), chain)]
        if forced:
            raise UserError(
                f"{name_some(part.name for part in parts)} overlap in time, so they are not one "
                "cell. Move the other cells' files away, or leave the layout at auto."
            )
    cells = joining.cells_among(parts)
    mixed = len(set(map(joining.export_kind, parts))) > 1
    if len(cells) > 1 and (batch.whole or mixed or _are_numbered_parts(parts)):
        for cell in cells:
            cell[0].notes.append(
                Note.warning(
                    "files_kept_apart",
                    "taken as a cell of its own, as the files beside it overlap it in time or in "
                    "cycles, or are another kind of export; if they are one cell, give their "
                    f"folder with {flag('layout', 'one-cell')}"
                    + ("" if batch.whole else ", or put them in a subfolder"),
                )
            )
    return named + [(prefix + joining.name_of(cell, len(cells) > 1), cell) for cell in cells]


def _are_numbered_parts(parts: list[Part]) -> bool:
    """Whether the names differ only as `a_part1` and `a_part2` do, or only in a date."""
    pattern = re.compile(r"(part|file|segment|cont(inued)?)[ _-]?\d+", re.IGNORECASE)
    names = [stem(part.name) for part in parts]
    for split in (undated, without_month):
        rests, dates = zip(*map(split, names), strict=True)
        if all(dates) and len(set(rests)) == 1 and parts[0].is_series:
            return True
    return any(map(pattern.search, names)) and len({pattern.sub("", name) for name in names}) == 1


def _without_summaries(parts: list[Part], one_cell: bool) -> list[Part]:
    """A table of capacities beside the time series of the same cell adds nothing."""

    def key(part: Part) -> str:
        return "" if one_cell else _KIND_IN_NAME.sub("", stem(part.name))

    series = {key(part): part for part in parts if part.is_series}
    kept = []
    for part in parts:
        if part.is_series or key(part) not in series:
            kept.append(part)
        else:
            series[key(part)].notes.append(_passed_over(part.name))
    return kept


def _without_copies_of_series(found: Measured) -> Measured:
    """Whatever its name, a table that has the very capacities of a time series is its summary."""
    series = [at for at, origin in enumerate(found.origins) if origin.voltage_v]
    copies = set()
    for at, (cell, origin) in enumerate(zip(found.cells, found.origins, strict=True)):
        same = (
            own
            for own in series
            if not origin.voltage_v and _has_the_capacities(found.cells[own], cell)
        )
        if (own := next(same, None)) is not None:
            found.cells[own] = found.cells[own].with_notes(_passed_over(name_some(origin.files)))
            copies.add(at)
    kept = [at for at in range(len(found.cells)) if at not in copies]
    return replace(
        found, cells=[found.cells[at] for at in kept], origins=[found.origins[at] for at in kept]
    )


def _has_the_capacities(series: Cell, table: Cell) -> bool:
    series_ah, table_ah = series.record.discharge_ah, table.record.discharge_ah
    count = min(len(series_ah), len(table_ah))
    if count < 3 or len(table_ah) > count + 1:
        return False
    return bool(np.isclose(series_ah[:count], table_ah[:count], rtol=_SAME_CAPACITY).mean() > 0.8)


def _passed_over(name: str) -> Note:
    return Note.info("summary_passed_over", f"{name} was passed over for the time series")
