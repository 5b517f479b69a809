"""The Tongji extract: NCA cells of Zhu et al. 2022, with charge Q(V) for every cycle."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.progress import progress_bar
from battbench.cell import END_OF_LIFE_FRACTION, Cell, Curves, Record
from battbench.data import remote
from battbench.data.life import first_cycle_under
from battbench.data.sets.copies.tables import set_points

LAB = "Tongji"
NOMINAL_AH = 3.5
CURVE_SPAN_V = (3.6, 4.15)
CELL_NAME = re.compile(
    r"/(?P<protocol>CY(?P<celsius>\d+)-(?P<charge>\d+)_(?P<discharge>\d+))-#(\d+)"
)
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
        **conditions(name, cycle, NOMINAL_AH),
    )
    life = first_cycle_under(cycle, discharge_ah, END_OF_LIFE_FRACTION * NOMINAL_AH)
    return Cell(name[0].lstrip("/"), record, life, group=f"{name['celsius']} °C")


def conditions(name: re.Match[str], cycle: np.ndarray, nominal_ah: float) -> dict[str, Any]:
    """The conditions that a file's name gives. Its own column of currents is sometimes wrong."""
    return set_points(
        cycle,
        charge_a=_c_rate(name["charge"]) * nominal_ah,
        discharge_a=_c_rate(name["discharge"]) * nominal_ah,
        temperature_mean_c=float(name["celsius"]),
    )


def _c_rate(digits: str) -> float:
    """`1` is 1C, `05` is 0.5C and `025` is 0.25C."""
    return float(f"0.{digits[1:]}" if digits.startswith("0") else digits)
