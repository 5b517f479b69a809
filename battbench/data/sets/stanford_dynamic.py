"""The NCA cells of Geslin et al. 2024, discharged along dynamic profiles: health at check-ups."""

import io
from collections.abc import Iterator

import scipy.io

from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.tables import labelled, rounded_up

LAB = "Stanford (Geslin)"
END_OF_LIFE = 0.85
CONDITIONS = experiment("Stanford dynamic cycling", "NCA")


def convert() -> Iterator[Cell]:
    arrays = scipy.io.loadmat(io.BytesIO(remote.fetch(remote.find("/all_cells_SOH.mat"))))
    for name in sorted(name for name in arrays if name.startswith("Cell_")):
        full_cycles, health = arrays[name]
        # Cells 3 and 4, 5 and 6, and so on, are replicates, as the source's metadata says.
        pair = (int(name.removeprefix("Cell_")) - 1) // 2
        record = Record(
            nominal_ah=1.0,
            cycle=rounded_up(full_cycles),
            discharge_ah=health.copy(),
            protocol=f"dynamic profile {pair}",
            axis="full_cycles",
            check_ups=True,
            in_ah=False,
            end_of_life=END_OF_LIFE,
            end_of_life_of="first",
            conditions=CONDITIONS,
        )
        yield labelled(name, record)
