"""The battery database of the Institute of Mechanics, Chinese Academy of Sciences: harsh tests."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.life import MEDIAN_CYCLES
from battbench.data.sets.conditions import Conditions, experiment
from battbench.data.sets.copies.tables import files_in, labelled, read_sheets, sheet_rows

LAB = "IMECH"
_COLUMNS = {
    "temperature_c": "Temperature",
    "charge_c": "Charge-rate",
    "discharge_c": "Discharge-rate",
    "upper_v": "Upper-voltage",
    "lower_v": "Lower-voltage",
}
_NO_CAPACITY, _WHOLE_DISCHARGE = 0.02, 0.8
"""Shares of the rated capacity."""


def convert() -> Iterator[Cell]:
    (listed,) = read_sheets(remote.fetch(remote.find("/cell_list.xlsx"))).values()
    # Ten ids spell a rate as 2.0 where their files have 2.
    tests = {test["ID"].replace(".0_", "_"): test for test in listed.to_dict("records")}
    for path, content in files_in("processed_data", "imech"):
        (rows,) = sheet_rows(content).values()
        yield _cell(path.stem, np.array(rows[1:], float)[:, 1] / 1000, tests[path.stem])


def _cell(name: str, logged_ah: np.ndarray, test: dict[Any, Any]) -> Cell:
    kind, rated_ah = "-".join(name.split("-")[:3]), float(test["Capacity"])
    capacity_ah = _while_running(logged_ah, rated_ah)
    if capacity_ah[0] < _WHOLE_DISCHARGE * rated_ah:
        capacity_ah[0] = np.nan  # Most tests begin by emptying the cell as it was shipped.
    conditions: Conditions = experiment(f"IMECH {kind}", test["Cathode"])
    conditions |= {"cell_type": kind, "maker": test["Manufacturer"]}
    conditions |= {name: float(test[column]) for name, column in _COLUMNS.items()}
    record = Record(
        rated_ah,
        1 + np.arange(len(capacity_ah)),
        capacity_ah,
        protocol=name.rpartition("-")[0],
        end_of_life_of="first",
        conditions=conditions,
    )
    cell = labelled(name, record, kind)
    return cell.with_notes(*_faults(cell))


def _while_running(logged_ah: np.ndarray, rated_ah: float) -> np.ndarray:
    """Without the zeros before a cell ran, and with only enough after it to show that it died."""
    running = np.flatnonzero(logged_ah > _NO_CAPACITY * rated_ah)
    return logged_ah[running[0] : running[-1] + 1 + MEDIAN_CYCLES].copy()


def _faults(cell: Cell) -> Iterator[Note]:
    if len(cell.record.cycle) == 1:
        yield Note.warning("one_cycle", "its file has one row, so it has no fade to learn from")
    if life := cell.cycle_life:
        just_after_ah = cell.record.discharge_ah[life - 1 : life + 1]
        if just_after_ah.min() < _NO_CAPACITY * cell.record.nominal_ah:
            yield Note.warning("sudden_failure", f"it did not fade out, but failed at cycle {life}")
