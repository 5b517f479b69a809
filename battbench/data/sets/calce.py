"""CALCE's LCO cells (He et al. 2011; Xing et al. 2013)."""

from collections.abc import Iterator
from dataclasses import replace

from battbench.base.notes import Note
from battbench.cell import Cell
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.diffbatt import health_record, named_rows
from battbench.data.sets.copies.tables import labelled

LAB = "CALCE"
RATED_AH = (1.1 + 1.35) / 2
"""The copy does not say which of two sizes a cell is. This scales only the changes in Q(V)."""
CONDITIONS = experiment("CALCE", "LCO", "1.1 or 1.35 Ah") | {
    "charge_c": 0.5,
    "upper_v": 4.2,
    "lower_v": 2.7,
}
_ROWS = {"train": range(9), "test": range(4)}


def convert() -> Iterator[Cell]:
    for name, row in named_rows(_ROWS):
        discharge_c = float(row.discharge_c[0])
        record = health_record(row, RATED_AH, CONDITIONS | {"discharge_c": discharge_c})
        yield in_rows(labelled(name, record, f"{discharge_c:g}C"))


def in_rows(cell: Cell) -> Cell:
    """Which cycles the copy dropped is not known, so its rows cannot be numbered as cycles."""
    note = Note.warning(
        "cycles_dropped",
        "the copy dropped about one cycle in six, by a filter that reads later cycles",
    )
    return replace(cell, record=replace(cell.record, axis="rows")).with_notes(note)
