"""Tongji's cells with a blend of NMC and NCA (Zhu et al. 2022)."""

from collections.abc import Iterator

from battbench.cell import Cell
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.tongji_rows import convert_folder

LAB = "Tongji"
NOMINAL_AH = 2.5
CONDITIONS = experiment("Tongji NMC + NCA", "NMC + NCA", "2.5 Ah")


def convert() -> Iterator[Cell]:
    return convert_folder("Dataset_3_NCM_NCA_battery", CONDITIONS, NOMINAL_AH)
