"""Tongji's NMC cells (Zhu et al. 2022)."""

from collections.abc import Iterator

from battbench.cell import Cell
from battbench.data.sets.copies.tongji_rows import convert_folder

LAB = "Tongji"
NOMINAL_AH = 3.5


def convert() -> Iterator[Cell]:
    return convert_folder("Dataset_2_NCM_battery", "NMC", NOMINAL_AH)
