"""Designed experiments whose lives follow a formula."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd

from battbench import Cell, Record
from battbench.data.life import measured_life
from tests.fades import SHAPES, write_table

ENERGY_EV = 0.5
GRID = {"temperature_c": (25.0, 35.0, 45.0, 55.0), "charge_c": (0.5, 1.0, 2.0)}


def true_life(at):
    heat = ENERGY_EV / 8.617e-5 * (1 / (at.get("temperature_c", 25) + 273.15) - 1 / 298.15)
    return 2000 * np.exp(heat) * (at.get("charge_c") or 1) ** -0.6


def designed(
    grid=GRID, life=true_life, replicates=2, spread=0.03, shape="line", axis="cycles", **fixed
):
    """Cells at each point of a grid, or of a list of conditions, all tested to their end."""
    if isinstance(grid, dict):
        grid = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    random, cells = np.random.default_rng(0), []
    for at in (at for at in grid for _ in range(replicates)):
        own = life(at) * np.exp(random.normal(0, spread))
        age = np.unique(np.r_[0, np.geomspace(own / 100, 1.2 * own, 40)].astype(int))
        ah = 2 * (1 - 0.2 * SHAPES[shape](age / own))
        record = Record(2.0, age, ah, axis=axis, check_ups=True, conditions=at | fixed)
        cells.append(Cell(f"c{len(cells)}", record, measured_life(record)))
    return cells


def with_conditions(cell, **changes):
    """None takes a condition away."""
    conditions = {k: v for k, v in (cell.record.conditions | changes).items() if v is not None}
    return replace(cell, record=replace(cell.record, conditions=conditions))


def write_folder(folder, cells):
    for cell in cells:
        write_table(folder / f"{cell.id}.csv", cell)
    rows = [{"cell": cell.id, "nominal_ah": 2.0, **cell.record.conditions} for cell in cells]
    pd.DataFrame(rows).to_csv(folder / "cells.csv", index=False)
