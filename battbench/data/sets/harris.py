"""The 24 like LCO pouch cells of Harris et al. 2017, discharged at 10C."""

from collections.abc import Iterator

import numpy as np

from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.tables import labelled, read_sheets

LAB = "Harris et al."
CONDITIONS = experiment("Harris", "LCO", "pouch") | {"discharge_c": 10.0}
_MEASURED_ROWS = 593
"""The rest of the workbook holds fits and generated lives."""
_FALSE_HEALTH = 0.4
"""One cell dips far under this near the end of the test, and comes back."""


def convert() -> Iterator[Cell]:
    table = read_sheets(remote.fetch(remote.find("/harris2017.xlsx")))["ZP2A"][:_MEASURED_ROWS]
    cycle = table.pop("Cycles").to_numpy(int)
    for column, values in table.items():
        health = values.to_numpy(float)
        record = Record(
            nominal_ah=1.0,
            cycle=cycle,
            discharge_ah=np.where(health > _FALSE_HEALTH, health, np.nan),
            protocol="Harris 10C",
            in_ah=False,
            end_of_life_of="first",
            conditions=CONDITIONS,
        )
        yield labelled(str(column).split("_")[2], record)
