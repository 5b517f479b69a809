"""Tongji's file names: `CY25-05_1-#3` is 25 °C, 0.5C charge, 1C discharge, cell 3."""

import re
from typing import Any

import numpy as np

from battbench.data.sets.copies.tables import set_points

CELL_NAME = re.compile(
    r"/(?P<protocol>CY(?P<celsius>\d+)-(?P<charge>\d+)_(?P<discharge>\d+))-#(\d+)"
)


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
