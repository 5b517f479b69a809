"""CALCE's LCO cells (He et al. 2011; Xing et al. 2013)."""

from collections.abc import Iterator

from battbench.cell import Cell
from battbench.data.sets.copies.diffbatt import health_record, named_rows
from battbench.data.sets.copies.tables import labelled

LAB = "CALCE"
RATED_AH = (1.1 + 1.35) / 2
"""The copy does not say which of two sizes a cell is. This scales only the changes in Q(V)."""
WINDOW_V = (4.2, 2.7)
_ROWS = {"train": range(9), "test": range(4)}


def convert() -> Iterator[Cell]:
    for name, row in named_rows(_ROWS):
        discharge_c = float(row.discharge_c[0])
        record = health_record(row, RATED_AH, WINDOW_V, charge_c=0.5, discharge_c=discharge_c)
        yield labelled(name, record, f"{discharge_c:g}C")
