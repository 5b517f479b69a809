"""HNEI's NMC + LCO cells (Devie et al. 2018), all cycled alike."""

from collections.abc import Iterator

from battbench.cell import Cell
from battbench.data.sets.copies.diffbatt import health_record, named_rows
from battbench.data.sets.copies.tables import labelled

LAB = "HNEI"
RATED_AH = 2.8
WINDOW_V = (4.3, 3.0)
_ROWS = {"train": range(42, 51), "test": range(29, 34)}


def convert() -> Iterator[Cell]:
    for name, row in named_rows(_ROWS):
        # The copy's own rates for these cells are wrong.
        yield labelled(name, health_record(row, RATED_AH, WINDOW_V, charge_c=0.5, discharge_c=1.5))
