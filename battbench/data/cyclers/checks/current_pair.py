"""Makes one current of a column for charge and a column for discharge."""

from dataclasses import replace

import numpy as np

from battbench.data.cyclers.columns.table import Table
from battbench.data.cyclers.options import Options, flag
from battbench.data.cyclers.units import UNITS
from battbench.errors import UserError

_ROLES = ("charge_current", "discharge_current")
_IDLE_SHARE = 0.05
_MOST_AT_ONCE = 0.5


def join_currents(table: Table, options: Options) -> None:
    """Either column may have either sign, and be blank while the other flows."""
    columns = dict(table.header.columns)
    first, second = (columns.pop(role) for role in _ROLES)
    names = f"{first.name!r} and {second.name!r}"
    charging, drawn = (np.nan_to_num(table.values.pop(role)) for role in _ROLES)
    for column in (charging, drawn):
        column *= -1 if column.sum() < 0 else 1
    unit = next((own for role, _, own in options.columns if role == "current"), "")
    if not unit and first.unit and second.unit:
        drawn *= UNITS["current"][second.unit] / UNITS["current"][first.unit]
    flows = [np.abs(own) > _IDLE_SHARE * np.abs(own).max() for own in (charging, drawn)]
    if (flows[0] & flows[1]).sum() <= _MOST_AT_ONCE * min(own.sum() for own in flows):
        table.values["current"] = charging - drawn
        name = f"{first.name} - {second.name}"
        columns["current"] = replace(first, name=name, unit=unit or first.unit or second.unit)
    table.header = replace(table.header, columns=columns)
    if not table.header.is_series:
        raise UserError(
            f"Its {names} flow at the same time, so they may be settings. Name the measured "
            f"current with {flag('columns', 'current=NAME:A')}."
        )
