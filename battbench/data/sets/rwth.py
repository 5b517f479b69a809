"""RWTH Aachen's NMC cells (Li et al. 2021), all cycled alike between 3.5 and 3.9 V."""

from collections.abc import Iterator
from dataclasses import replace

from battbench.cell import Cell
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.diffbatt import health_record, named_rows
from battbench.data.sets.copies.tables import labelled

LAB = "RWTH"
RATED_AH = 1.85
CONDITIONS = experiment("RWTH", "NMC", "1.85 Ah") | {
    "charge_c": 2.0,
    "discharge_c": 2.0,
    "upper_v": 3.9,
    "lower_v": 3.5,
}
_ROWS = {"train": range(9, 33), "test": range(4, 28)}


def convert() -> Iterator[Cell]:
    for name, row in named_rows(_ROWS):
        record = health_record(row, RATED_AH, CONDITIONS)
        yield labelled(name, replace(record, axis="partial_cycles"))
