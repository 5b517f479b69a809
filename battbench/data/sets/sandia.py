"""Sandia's LFP, NCA and NMC cells (Preger et al. 2020), from Battery Archive's cycle tables."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from battbench.cell import Cell, Record
from battbench.data.sets.copies.tables import labelled, set_points, tables_in

LAB = "Sandia"
NOMINAL_AH = {"LFP": 1.1, "NCA": 3.2, "NMC": 3.0}
_NAME = re.compile(
    r"SNL_18650_(?P<protocol>(?P<chemistry>[A-Z]+)_(?P<celsius>\d+)C_0-100_"
    r"(?P<charge>[\d.]+)-(?P<discharge>[\d.]+)C)_[a-z]"
)
_RATE_TOLERANCE = 0.25
_WHOLE_CYCLE = (0.1, 1.15)
"""The shares of the nominal capacity that one discharge can give. Merged rows give more."""


def convert() -> Iterator[Cell]:
    for path, table in tables_in("SNL_Cycle_Timeseries_Data", "sandia"):
        (name,) = _NAME.finditer(path.stem)
        nominal_ah = NOMINAL_AH[name["chemistry"]]
        discharge_a = float(name["discharge"]) * nominal_ah
        rows = _ordinary_cycles(table, nominal_ah, discharge_a)
        cycle = rows["Cycle_Index"].to_numpy(int)
        record = Record(
            nominal_ah,
            cycle,
            rows["Discharge_Capacity (Ah)"].to_numpy(),
            protocol=name["protocol"],
            **set_points(
                cycle,
                temperature_mean_c=float(name["celsius"]),
                charge_a=float(name["charge"]) * nominal_ah,
                discharge_a=discharge_a,
            ),
        )
        note = f"{len(table) - len(rows)} rows left out: check-ups, or not one whole cycle"
        yield labelled(name[0], record, name["chemistry"], (note,))


def _ordinary_cycles(table: pd.DataFrame, nominal_ah: float, discharge_a: float) -> pd.DataFrame:
    """The rows that hold one discharge at the test's own rate. No verdict reads a later row."""
    at_rate = np.isclose(-table["Min_Current (A)"], discharge_a, rtol=_RATE_TOLERANCE)
    whole = (table["Discharge_Capacity (Ah)"] / nominal_ah).between(*_WHOLE_CYCLE)
    return table[at_rate & whole].drop_duplicates("Cycle_Index")
