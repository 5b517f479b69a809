"""A simulated test that is still running, as a lab would have it: a folder of files."""

import datetime
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from battbench.base.tables import write_csv
from battbench.data.cyclers.settings import Settings
from battbench.data.sets.simulated import NOMINAL_AH, simulate

ELECTROLYTES = {"A": 1.0, "B": 1.5}
"""With what each multiplies the life by."""
TEMPERATURES_C = (25, 35, 45)
REPLICATES = 4
CYCLES = 520
_TYPICAL_LIFE_AT_25_C = 420
_ACTIVATION_K = 4000.0
_SPEC_CYCLES = 300
_CYCLES_A_DAY = 8


def write_test_matrix(folder: Path, seed: int = 0, cycles: int = CYCLES) -> int:
    """Two electrolytes at three temperatures, up to today. Returns the number of cells."""
    now = np.datetime64(datetime.datetime.now(), "h").astype("datetime64[s]")
    cycle_time = np.timedelta64(86400 // _CYCLES_A_DAY, "s")
    start = now - cycles * cycle_time
    design = list(product(ELECTROLYTES, TEMPERATURES_C, range(1, REPLICATES + 1)))
    facts = []
    for index, (electrolyte, temperature_c, replicate) in enumerate(design):
        arrhenius = np.exp(_ACTIVATION_K * (1 / (temperature_c + 273.15) - 1 / 298.15))
        life = round(_TYPICAL_LIFE_AT_25_C * ELECTROLYTES[electrolyte] * arrhenius)
        record = next(simulate(1, seed * len(design) + index, life)).view(cycles)
        name = f"{electrolyte}{temperature_c}-{replicate}"
        table = {
            "cycle": record.cycle,
            "date": start + record.cycle * cycle_time,
            "discharge_ah": record.discharge_ah,
            "resistance_ohm": record.resistance_ohm,
        }
        write_csv(folder / f"{name}.csv", pd.DataFrame(table), "%.6f")
        facts.append(
            {
                "cell": name,
                "nominal_ah": NOMINAL_AH,
                "group": f"simulated {electrolyte}",
                "temperature_c": temperature_c,
                "channel": index + 1,
            }
        )
    write_csv(folder / "cells.csv", pd.DataFrame(facts))
    by = "group", "temperature_c"
    Settings({"layout": "cell-per-file"}, spec=_SPEC_CYCLES, by=by).save(folder)
    return len(design)
