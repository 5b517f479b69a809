"""Tongji's file names: `CY25-05_1-#3` is 25 °C, 0.5C charge, 1C discharge, cell 3."""

import re

from battbench.data.sets.conditions import Conditions

CELL_NAME = re.compile(
    r"/(?P<protocol>CY(?P<celsius>\d+)-(?P<charge>\d+)_(?P<discharge>\d+))-#(\d+)"
)


def conditions(name: re.Match[str]) -> Conditions:
    """The conditions that a file's name gives. Its own column of currents is sometimes wrong."""
    return {
        "temperature_c": float(name["celsius"]),
        "charge_c": _c_rate(name["charge"]),
        "discharge_c": _c_rate(name["discharge"]),
    }


def _c_rate(digits: str) -> float:
    """`1` is 1C, `05` is 0.5C and `025` is 0.25C."""
    return float(f"0.{digits[1:]}" if digits.startswith("0") else digits)
