"""HNEI's NMC + LCO cells (Devie et al. 2018), all cycled alike."""

from collections.abc import Iterator
from dataclasses import replace

from battbench.base.notes import Note
from battbench.cell import Cell
from battbench.data.sets.conditions import FULL_DEPTH, experiment
from battbench.data.sets.copies.diffbatt import health_record, named_rows
from battbench.data.sets.copies.tables import labelled

LAB = "HNEI"
RATED_AH = 2.8
CONDITIONS = (
    experiment("HNEI", "NMC + LCO", "2.8 Ah")
    | FULL_DEPTH
    | {"charge_c": 0.5, "discharge_c": 1.5, "upper_v": 4.3, "lower_v": 3.0}
)
"""The copy's own rates for these cells are wrong."""
MISSING_CYCLES = 11
_ROWS = {"train": range(42, 51), "test": range(29, 34)}


def convert() -> Iterator[Cell]:
    for name, row in named_rows(_ROWS):
        yield renumbered(labelled(name, health_record(row, RATED_AH, CONDITIONS)))


def renumbered(cell: Cell) -> Cell:
    """The cell with the cycler's numbers. The copy begins at cycle 12, and calls that cycle 1."""
    changes = cell.record.curves("discharge_change")
    record = replace(
        cell.record,
        cycle=cell.record.cycle + MISSING_CYCLES,
        discharge_changes=replace(changes, cycle=changes.cycle + MISSING_CYCLES),
    )
    note = Note.info("late_start", f"the copy lacks its first {MISSING_CYCLES} cycles")
    return labelled(cell.id, record, notes=(note,))
