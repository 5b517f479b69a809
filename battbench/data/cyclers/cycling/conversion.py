"""Brings a table's columns to s, A, V, Ah, Wh, °C and ohm."""

from battbench.data.cyclers.checks import witnesses
from battbench.data.cyclers.columns.table import Table
from battbench.data.cyclers.units import BASE_UNITS, UNITS, celsius


def convert(table: Table, units: dict[str, str]) -> None:
    """In place. A unit that is still unknown is assumed, aloud."""
    for role, column in table.values.items():
        if role not in units:
            continue
        if not units[role] and role in BASE_UNITS:
            units[role] = BASE_UNITS[role].lower()
            name = table.header.columns[role].name
            table.notes.append(witnesses.assumed(name, role, BASE_UNITS[role]))
        if (size := UNITS[role].get(units[role], 1.0)) != 1.0:
            column *= size
        elif "temperature" in role:
            column[:] = celsius(column, units[role])
