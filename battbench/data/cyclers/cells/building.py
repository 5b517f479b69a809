"""Files -> parts -> cells as measured."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Cell
from battbench.data.cyclers.cells import joining
from battbench.data.cyclers.cells.batches import Batch
from battbench.data.cyclers.cells.findings import Measured, Origin
from battbench.data.cyclers.columns.header import NoTableError
from battbench.data.cyclers.cycling.cycles import series_record
from battbench.data.cyclers.cycling.part import Part, parts_of
from battbench.data.cyclers.cycling.summaries import summary_record
from battbench.data.cyclers.names import printable, stem, undated, without_month
from battbench.data.cyclers.opening.reader import read_tables
from battbench.data.cyclers.options import Options, flag
from battbench.errors import UserError, name_some

_KIND_IN_NAME = re.compile(r"[_ -]?(timeseries|cycle_data|summary)(_data)?$", re.IGNORECASE)


def read_batch(batch: Batch, root: Path, options: Options) -> Measured:
    found = Measured()
    parts: list[Part] = []
    for file, name in zip(batch.files, batch.names_from(root), strict=True):
        try:
            tables = read_tables(file, options)
            parts += [part for table in tables for part in parts_of(table, name, options)]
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
            found.failed |= {part.name: str(error) for part in group}
        else:
            found.cells.append(cell)
            found.origins.append(origin)
    return found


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
    values = joining.joined(parts)
    voltage_v = None
    if is_series:
        voltage_v = [round(float(pick(values["voltage"])), 6) for pick in (np.min, np.max)]
    record = (series_record if is_series else summary_record)(values, notes)
    record = replace(record, nominal_ah=first.nominal_ah)
    formats = "+".join(dict.fromkeys(part.format for part in parts))
    origin = Origin(formats, files, sum(part.rows for part in parts), voltage_v, first.columns)
    return Cell(name, record, notes=tuple(notes)), origin


def _groups(parts: list[Part], batch: Batch, options: Options) -> list[tuple[str, list[Part]]]:
    prefix = f"{batch.folder}/" if batch.folder else ""
    named = [(prefix + part.cell, [part]) for part in parts if part.cell]
    parts = _without_summaries([part for part in parts if not part.cell], bool(batch.whole))
    if not parts:
        return named
    forced = options.layout == "one-cell"
    if batch.whole or forced:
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
                    "taken as a cell of its own, as the files named like it overlap it in time "
                    "or are another kind of export; if they are one cell, put them in a "
                    f"subfolder or give {flag('layout', 'one-cell')}",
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
            series[key(part)].notes.append(
                Note.info("summary_passed_over", f"{part.name} was passed over for the time series")
            )
    return kept
