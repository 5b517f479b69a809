"""Sandia's LFP, NCA and NMC cells (Preger et al. 2020), from Battery Archive's cycle tables."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.data.sets.conditions import FULL_DEPTH, experiment
from battbench.data.sets.copies.tables import labelled, tables_in

LAB = "Sandia"
NOMINAL_AH = {"LFP": 1.1, "NCA": 3.2, "NMC": 3.0}
CONDITIONS = FULL_DEPTH
COLD_C, COLD_RATING = 15, 0.9
"""In the cold, new NCA and NMC cells give a tenth less, which is not fade. BatteryML and
BatteryLife lower their rating by as much."""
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
        rated_ah = NOMINAL_AH[name["chemistry"]]
        rows = _ordinary_cycles(table, rated_ah, float(name["discharge"]) * rated_ah)
        yield described(
            name[0],
            rows["Cycle_Index"].to_numpy(int),
            rows["Discharge_Capacity (Ah)"].to_numpy(),
            f"{len(table) - len(rows)} rows left out: check-ups, or not one whole cycle",
        )


def described(cell_id: str, cycle: np.ndarray, capacity_ah: np.ndarray, left_out: str) -> Cell:
    """A cell with the rating and the conditions that its name gives."""
    (name,) = _NAME.finditer(cell_id)
    chemistry, celsius = name["chemistry"], float(name["celsius"])
    rated_ah = nominal_ah = NOMINAL_AH[chemistry]
    notes = [Note.info("rows_left_out", left_out)]
    if celsius == COLD_C and chemistry != "LFP":
        nominal_ah = round(COLD_RATING * rated_ah, 2)
        text = f"its rating of {rated_ah:g} Ah is taken as {nominal_ah:g} Ah at {COLD_C} °C"
        notes.append(Note.info("cold_rating", text))
    conditions = experiment(f"Sandia {chemistry}", chemistry, f"{rated_ah:g} Ah") | CONDITIONS
    conditions |= {
        "temperature_c": celsius,
        "charge_c": float(name["charge"]),
        "discharge_c": float(name["discharge"]),
    }
    record = Record(
        nominal_ah, cycle, capacity_ah, protocol=name["protocol"], conditions=conditions
    )
    return labelled(cell_id, record, chemistry, tuple(notes))


def _ordinary_cycles(table: pd.DataFrame, nominal_ah: float, discharge_a: float) -> pd.DataFrame:
    """The rows that hold one discharge at the test's own rate. No verdict reads a later row."""
    at_rate = np.isclose(-table["Min_Current (A)"], discharge_a, rtol=_RATE_TOLERANCE)
    whole = (table["Discharge_Capacity (Ah)"] / nominal_ah).between(*_WHOLE_CYCLE)
    return table[at_rate & whole].drop_duplicates("Cycle_Index")
