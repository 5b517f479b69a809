"""The two other cell types of Zhu et al. 2022, as copied for PINN4SOH: capacity alone."""

from collections.abc import Iterator

import numpy as np

from battbench.cell import Cell, Record
from battbench.data.sets.conditions import Conditions
from battbench.data.sets.copies.tables import labelled, tables_in
from battbench.data.sets.copies.tongji_names import CELL_NAME, conditions


def convert_folder(folder: str, shared: Conditions, nominal_ah: float) -> Iterator[Cell]:
    chemistry = shared["chemistry"]
    for path, table in tables_in(folder, f"Tongji's {chemistry} cells"):
        (name,) = CELL_NAME.finditer(str(path))
        cycle = 1 + np.arange(len(table))
        record = Record(
            nominal_ah,
            cycle,
            table["capacity"].to_numpy(),
            # The three cell types share their protocols' names, and are no replicates.
            protocol=f"{chemistry} {name['protocol']}",
            axis="rows",
            conditions=shared | conditions(name),
        )
        yield labelled(path.stem, record, f"{name['celsius']} °C")
