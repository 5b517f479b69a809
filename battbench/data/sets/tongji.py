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

NOMINAL_AH = 3.5
CURVE_SPAN_V = (3.6, 4.15)
_NAME = re.compile(r"/(?P<protocol>CY(?P<celsius>\d+)-(?P<charge>\d+)_(?P<discharge>\d+))-#(\d+)")


def convert() -> Iterator[Cell]:
    names = [name for path in remote.checksums() if (name := _NAME.search(path))]
    names.sort(key=lambda name: (name["protocol"], int(name[5])))
    with progress_bar("Fetching tongji", len(names)) as advance:
        for name in names:
            yield _cell(name, pd.read_csv(io.BytesIO(remote.fetch(name.string))))
            advance(1)


def _cell(name: re.Match[str], table: pd.DataFrame) -> Cell:
    cycle = table["Cycle"].to_numpy(int)
    discharge_ah = table["Discharge_Capacity"].to_numpy() / 1000
    curves_mah = np.array([json.loads(curve) for curve in table["Capacity_Increment"]], np.float32)
    # The conditions come from the file's name, since its current column is sometimes wrong.
    record = Record(
        nominal_ah=NOMINAL_AH,
        protocol=name["protocol"],
        cycle=cycle,
        discharge_ah=discharge_ah,
        charge_a=np.full(len(cycle), _c_rate(name["charge"]) * NOMINAL_AH),
        discharge_a=np.full(len(cycle), _c_rate(name["discharge"]) * NOMINAL_AH),
        temperature_mean_c=np.full(len(cycle), float(name["celsius"])),
        charge_curves=Curves(cycle, np.tile(CURVE_SPAN_V, (len(cycle), 1)), curves_mah / 1000),
    )
    life = first_cycle_under(cycle, discharge_ah, END_OF_LIFE_FRACTION * NOMINAL_AH)
    return Cell(name[0].lstrip("/"), record, life, group=f"{name['celsius']} °C")


def _c_rate(digits: str) -> float:
    """`1` is 1C, `05` is 0.5C and `025` is 0.25C."""
    return float(f"0.{digits[1:]}" if digits.startswith("0") else digits)
