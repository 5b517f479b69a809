"""The cycled LFP cells of Naumann et al. 2020: the mean health of three for each condition."""

import io
import re
from collections.abc import Iterator

import numpy as np
import scipy.io

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.life import crossing_between_check_ups
from battbench.data.sets.conditions import experiment, of_replicates, window
from battbench.data.sets.copies.tables import rounded_up

LAB = "Munich (Naumann)"
CONDITIONS = experiment("Naumann cycling", "LFP", "3 Ah")
_LEGEND = re.compile(
    r"(?P<celsius>\d+)°C_(?P<mean>\d+)%SOC_(?P<depth>\d+)%DOD_"
    r"(?P<charge>[\d.]+)C_(?P<discharge>[\d.]+)C_(?P<mode>CC(\+CV)?)"
)
_RECOVERY = 0.02
"""A rise in health of more than this is no noise."""


def convert() -> Iterator[Cell]:
    cells: dict[str, Cell] = {}
    for path in sorted(path for path in remote.checksums() if path.endswith("_CC_CV_FEC.mat")):
        arrays = scipy.io.loadmat(io.BytesIO(remote.fetch(path)), squeeze_me=True)
        columns = arrays["Legend_Vec"], arrays["X_Axis_Data_Mat"].T, arrays["Y_Axis_Data_Mat"].T
        for legend, full_cycles, health in zip(*columns, strict=True):
            cell = _cell(str(legend), full_cycles, health)
            cells.setdefault(cell.id, cell)  # Some conditions are in several files.
    yield from cells.values()


def _cell(legend: str, full_cycles: np.ndarray, health: np.ndarray) -> Cell:
    (test,) = _LEGEND.finditer(legend)
    known = np.isfinite(full_cycles) & np.isfinite(health)
    cycle, first_rows = np.unique(rounded_up(full_cycles[known]), return_index=True)
    health = health[known][first_rows]
    conditions = CONDITIONS | window(int(test["mean"]) / 100, int(test["depth"]) / 100)
    conditions |= {
        "temperature_c": float(test["celsius"]),
        "charge_c": float(test["charge"]),
        "discharge_c": float(test["discharge"]),
        "charge_mode": test["mode"],
    }
    record = Record(
        nominal_ah=1.0,
        cycle=cycle,
        discharge_ah=health,
        protocol=f"Naumann {test[0]}",
        axis="full_cycles",
        check_ups=True,
        in_ah=False,
        end_of_life_of="first",
        conditions=conditions,
    )
    notes = [of_replicates("mean", 3)]
    if (rise := (health - np.minimum.accumulate(health)).max()) > _RECOVERY:
        text = f"it falls fast and then regains {rise:.0%}, so its life hangs on the exact limit"
        notes.append(Note.warning("recovers", text))
    name = test[0].replace("°", "").replace("%", "").replace("+", "")
    return Cell(name, record, _lasting_end(record), f"{test['celsius']} °C", notes=tuple(notes))


def _lasting_end(record: Record) -> int | None:
    """Where it falls under its limit for good. Shallow cycles lose capacity, and then regain it."""
    last_above = np.flatnonzero(record.discharge_ah >= record.end_of_life_ah)[-1]
    return crossing_between_check_ups(
        record.cycle[last_above:], record.discharge_ah[last_above:], record.end_of_life_ah
    )
