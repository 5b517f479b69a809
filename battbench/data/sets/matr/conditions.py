"""What was set for MATR's tests. It is added on loading, so that every store has it."""

from dataclasses import replace

import numpy as np

from battbench.base.charging import FAST_CHARGE_END, charge_c_rate
from battbench.cell import Cell
from battbench.data.sets.conditions import FULL_DEPTH, experiment

_SHARED = FULL_DEPTH | {"temperature_c": 30.0, "discharge_c": 4.0, "upper_v": 3.6, "lower_v": 2.0}
_EACH_PERCENT = np.arange(0.005, FAST_CHARGE_END, 0.01)


def with_conditions(cell: Cell) -> Cell:
    """Its `charge_c` is the mean of the fast charge's steps, weighted by the charge they move."""
    charge_c = round(float(charge_c_rate(cell.record.protocol, _EACH_PERCENT).mean()), 6)
    conditions = experiment(f"MATR {cell.group}", "LFP", "1.1 Ah") | _SHARED
    conditions["charge_c"] = charge_c
    return replace(cell, record=replace(cell.record, conditions=conditions))
