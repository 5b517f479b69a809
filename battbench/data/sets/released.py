"""Public cells as releases before store format 3 had them: with set points for measurements."""

import re
from dataclasses import replace

import numpy as np

from battbench.cell import Cell, Record
from battbench.data.sets.conditions import Conditions

_FIELDS = {
    "temperature_c": "temperature_mean_c",
    "charge_c": "charge_a",
    "discharge_c": "discharge_a",
}
_DIGITS = 6
_IN_PROTOCOL = {
    "munich": r"(?P<soc_min>\d+%) to (?P<soc_max>\d+%)",
    "stanford_formation": (
        r"formed at (?P<formation_temperature_c>\S+) °C after (?P<formation_rest_h>\S+) h: "
        r"(?P<formation_first_a>\S+) A to (?P<formation_switch_v>\S+) V, "
        r"then (?P<formation_second_a>\S+) A, (?P<formation_repeats>\S+) repeats"
    ),
}
"""The conditions that those stores kept only in the name of the protocol."""


def upgraded(cell: Cell, name: str, shared: Conditions) -> Cell:
    """A stored cell of the set `name`, as its files would convert today. It needs none of them."""
    from battbench.data.sets import calce, hnei, sandia

    record = cell.record
    conditions = shared | _in_protocol(name, record.protocol)
    for condition, field in _FIELDS.items():
        if (values := getattr(record, field)) is not None:
            conditions[condition] = round(float(values[0]) / _unit(condition, record), _DIGITS)
    unmeasured: dict = dict.fromkeys(_FIELDS.values())
    cell = replace(cell, record=replace(record, conditions=conditions, **unmeasured))
    if name == "sandia":
        return sandia.described(cell.id, record.cycle, record.discharge_ah, str(cell.notes[0]))
    corrections = {"calce": calce.in_rows, "hnei": hnei.renumbered}
    return corrections[name](cell) if name in corrections else cell


def as_released(cell: Cell) -> Cell:
    """The cell that a run of those releases was made from, unless its set was corrected since."""
    record = cell.record
    if any(getattr(record, field) is not None for field in _FIELDS.values()):
        return cell
    precision = np.float32 if cell.source == "hust" else float  # That of its file of rates.
    fields: dict = {
        field: np.full(len(record.cycle), float(precision(value)) * _unit(condition, record))
        for condition, field in _FIELDS.items()
        if np.isfinite(value := record.set_point(condition))
    }
    return replace(cell, record=replace(record, **fields))


def _unit(condition: str, record: Record) -> float:
    return 1.0 if condition == "temperature_c" else record.nominal_ah


def _in_protocol(name: str, protocol: str) -> Conditions:
    found = re.search(_IN_PROTOCOL.get(name, ""), protocol)
    return {
        condition: float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        for condition, text in (found.groupdict() if found else {}).items()
    }
