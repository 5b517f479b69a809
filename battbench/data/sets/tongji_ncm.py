"""Tongji's NMC cells (Zhu et al. 2022)."""

from collections.abc import Iterator

from battbench.cell import Cell
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.tongji_rows import convert_folder

LAB = "Tongji"
NOMINAL_AH = 3.5
CONDITIONS = experiment("Tongji NMC", "NMC", "3.5 Ah")


def convert() -> Iterator[Cell]:
    return convert_folder("Dataset_2_NCM_battery", CONDITIONS, NOMINAL_AH)
