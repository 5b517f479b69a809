"""The cell table's protocols for batch 1 disagree with the charges that were measured."""

import csv
from collections.abc import Sequence
from dataclasses import replace

from battbench.base.notes import Note
from battbench.cell import Cell
from battbench.data.remote import MANIFESTS

_MEASURED = MANIFESTS / "matr_measured_protocols.csv"


def with_protocols(cells: Sequence[Cell], protocols: str) -> list[Cell]:
    """MATR cells with the `measured` protocols, or with the `listed` ones and a note of doubt."""
    with _MEASURED.open(encoding="utf-8", newline="") as file:
        measured = {row["cell"]: row["protocol"] for row in csv.DictReader(file)}

    def settled(cell: Cell) -> Cell:
        if protocols == "measured":
            return replace(cell, record=replace(cell.record, protocol=measured[cell.id]))
        note = Note.warning(
            "doubtful_protocol",
            f"listed as {cell.record.protocol}, but its charges show {measured[cell.id]}: "
            "data.protocols=measured uses that",
        )
        return cell.with_notes(note)

    return [settled(cell) if cell.id in measured else cell for cell in cells]
