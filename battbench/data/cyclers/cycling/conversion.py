"""Brings a table's columns to s, A, V, Ah, Wh, °C and ohm."""

from battbench.data.cyclers.checks import witnesses
from battbench.data.cyclers.columns.table import Table
from battbench.data.cyclers.units import BASE_UNITS, UNITS, celsius

_DOUBTFUL_OHM = 1.0
"""A larger number may be a coin cell's ohms, or any other cell's milliohms."""


def convert(table: Table, units: dict[str, str]) -> None:
    """In place. A unit that is still unknown is assumed, aloud."""
    for role, column in table.values.items():
        if role not in units:
            continue
        if not units[role] and role in BASE_UNITS:
            units[role] = BASE_UNITS[role].lower()
            name = table.header.columns[role].name
            table.notes.append(witnesses.assumed(name, role, BASE_UNITS[role]))
        if not units[role] and role == "resistance" and (column > _DOUBTFUL_OHM).any():
            table.notes.append(witnesses.assumed(table.header.columns[role].name, role, "ohm"))
        if (size := UNITS[role].get(units[role], 1.0)) != 1.0:
            column *= size
        elif "temperature" in role:
            column[:] = celsius(column, units[role])
