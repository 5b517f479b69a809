"""The 20 of NASA's 34 cells (Saha and Goebel 2007) that kept one test and have sound values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from battbench.cell import END_OF_LIFE_FRACTION, Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import Conditions, experiment
from battbench.data.sets.copies.tables import labelled, read_table

LAB = "NASA"
NOMINAL_AH = 2.0
END_OF_LIFE = 0.7
COLD_C = 4
"""In this cold, new cells give about 70% of their rating, so their end is a share of the first."""
CONDITIONS: Conditions = experiment("NASA", "not stated") | {
    "cell_type": "NASA 2 Ah",
    "charge_c": 0.75,
    "upper_v": 4.2,
}
_RISING_V = (2.0, 2.2, 2.5, 2.7)
_GROUPS: list[tuple[tuple[int, ...], tuple[float, ...], Conditions]] = [
    ((5, 6, 7, 18), (2.7, 2.5, 2.2, 2.5), {"discharge_c": 1.0}),
    ((25, 26, 27, 28), _RISING_V, {"discharge_c": 1.0, "profile": "2C pulses"}),
    ((29, 30, 31, 32), _RISING_V, {"discharge_c": 2.0}),
    ((45, 46, 47, 48), _RISING_V, {"discharge_c": 0.5}),
    ((53, 54, 55, 56), _RISING_V, {"discharge_c": 1.0}),
]
"""The cells, their cut-offs and their load, from the notes that come with NASA's files."""


def convert() -> Iterator[Cell]:
    steps = read_table(remote.find("/metadata.csv")).sort_values("test_id").groupby("battery_id")
    for numbers, cut_offs_v, load in _GROUPS:
        for number, lower_v in zip(numbers, cut_offs_v, strict=True):
            name = f"B{number:04d}"
            yield _cell(name, steps.get_group(name), load | {"lower_v": lower_v})


def _cell(name: str, steps: pd.DataFrame, discharge: Conditions) -> Cell:
    is_discharge, was_charged = steps["type"] == "discharge", (steps["type"] == "charge").cummax()
    capacity_ah = pd.to_numeric(steps["Capacity"], errors="coerce")
    # A discharge before any charge only empties the cell, and one that failed is logged as 0.
    capacity_ah = capacity_ah.where(was_charged & (capacity_ah > 0))[is_discharge]
    celsius = float(steps["ambient_temperature"][is_discharge].iloc[0])
    load = discharge.get("profile", f"{discharge['discharge_c']:g}C")
    record = Record(
        NOMINAL_AH,
        1 + np.arange(len(capacity_ah)),
        capacity_ah.to_numpy(),
        protocol=f"NASA {celsius:g} °C, {load} to {discharge['lower_v']:g} V",
        end_of_life=END_OF_LIFE_FRACTION if celsius == COLD_C else END_OF_LIFE,
        end_of_life_of="first" if celsius == COLD_C else "nominal",
        conditions=CONDITIONS | discharge | {"temperature_c": celsius},
    )
    return labelled(name, record, f"{celsius:g} °C")
