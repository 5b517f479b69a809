"""HUST's LFP cells (Ma et al. 2022): one charge, and a discharge of its own for each cell."""

import csv
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from battbench.cell import Cell, Record
from battbench.data.life import measured_life
from battbench.data.remote import MANIFESTS
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies import diffbatt
from battbench.data.sets.copies.tables import tables_in

LAB = "HUST"
NOMINAL_AH = 1.1
WINDOW_V = (3.6, 2.0)
CONDITIONS = experiment("HUST", "LFP", "1.1 Ah") | {"upper_v": WINDOW_V[0], "lower_v": WINDOW_V[1]}
_STEP_STARTS = [0, 4, 6]
"""The tenths of the discharge at which its three steps begin. A fourth, at 1C, ends it."""


def convert() -> Iterator[Cell]:
    rows = _diffbatt_rows()
    for path, table in tables_in("HUST data", "hust"):
        row = rows[path.stem]
        cycle = 1 + np.arange(len(table))
        changes = diffbatt.changes(row, WINDOW_V)
        record = Record(
            NOMINAL_AH,
            cycle,
            table["capacity"].to_numpy(),
            # The copy smoothed its curves across cycles, so each may hold some of any other.
            discharge_changes=replace(changes, known_from=int(changes.cycle[-1])),
            protocol="discharge at " + "-".join(f"{c:g}C" for c in row.discharge_c[_STEP_STARTS]),
            axis="rows",
            conditions=CONDITIONS
            | {
                "temperature_c": float(row.temperature_c),
                "discharge_c": round(float(row.discharge_c.mean()), 6),
            },
        )
        # Each test ran to the end of life, and its record stops just short of it.
        yield Cell(path.stem, record, measured_life(record) or len(cycle) + 1)


def _diffbatt_rows() -> dict[str, diffbatt.Row]:
    files = {name: diffbatt.read_rows(name) for name in ("hust_train", "hust_test")}
    with (MANIFESTS / "hust_rows.csv").open(encoding="utf-8", newline="") as file:
        return {one["cell"]: files[one["file"]][int(one["row"])] for one in csv.DictReader(file)}
