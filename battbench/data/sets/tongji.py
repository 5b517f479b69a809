"""The Tongji extract: NCA cells of Zhu et al. 2022, with charge Q(V) for every cycle."""

import io
import json
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from battbench.base.progress import progress_bar
from battbench.cell import END_OF_LIFE_FRACTION, Cell, Curves, Record
from battbench.data import remote
from battbench.data.life import first_cycle_under
from battbench.data.sets.conditions import experiment
from battbench.data.sets.copies.tongji_names import CELL_NAME, conditions

LAB = "Tongji"
NOMINAL_AH = 3.5
CONDITIONS = experiment("Tongji NCA", "NCA", "3.5 Ah")
CURVE_SPAN_V = (3.6, 4.15)
_OWNER = "terencetaothucb/"


def convert() -> Iterator[Cell]:
    paths = [path for path in remote.checksums() if path.startswith(_OWNER)]
    names = [name for path in paths if (name := CELL_NAME.search(path))]
    names.sort(key=lambda name: (name["protocol"], int(name[5])))
    with progress_bar("Fetching tongji", len(names)) as advance:
        for name in names:
            yield _cell(name, pd.read_csv(io.BytesIO(remote.fetch(name.string))))
            advance(1)


def _cell(name: re.Match[str], table: pd.DataFrame) -> Cell:
    cycle = table["Cycle"].to_numpy(int)
    discharge_ah = table["Discharge_Capacity"].to_numpy() / 1000
    curves_mah = np.array([json.loads(curve) for curve in table["Capacity_Increment"]], np.float32)
    record = Record(
        nominal_ah=NOMINAL_AH,
        protocol=name["protocol"],
        cycle=cycle,
        discharge_ah=discharge_ah,
        charge_curves=Curves(cycle, np.tile(CURVE_SPAN_V, (len(cycle), 1)), curves_mah / 1000),
        conditions=CONDITIONS | conditions(name),
    )
    life = first_cycle_under(cycle, discharge_ah, END_OF_LIFE_FRACTION * NOMINAL_AH)
    return Cell(name[0].lstrip("/"), record, life, group=f"{name['celsius']} °C")
