"""The NMC532 cells of Cui et al. 2024, which were formed in many ways and then cycled alike."""

from collections.abc import Iterator

from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import Conditions, experiment
from battbench.data.sets.copies.tables import labelled, read_table

LAB = "Stanford (Cui)"
NOMINAL_AH = 0.24
CONDITIONS = experiment("Stanford formation", "NMC", "0.24 Ah") | {
    "temperature_c": 30.0,
    "charge_c": 1.0,
    "discharge_c": 0.75,
    "upper_v": 4.4,
    "lower_v": 3.0,
}
_FORMATION_COLUMNS = {
    "formation_temperature": "formation_temperature_c",
    "ocv_time": "formation_rest_h",
    "formation_charge_current_1": "formation_first_a",
    "formation_cutoff_voltage_1": "formation_switch_v",
    "formation_charge_current_2": "formation_second_a",
    "formation_verification_repeat": "formation_repeats",
}
_PROTOCOL = "formed at {:g} °C after {:g} h: {:g} A to {:g} V, then {:g} A, {:g} repeats"
_UNLISTED_REPLICATES = {132: 131, 133: 134, 164: 163}
"""Replicates are numbered in threes, and each of these is the one that its three lacks."""
_UNKNOWN = "formation not published"
"""One protocol for all the other unlisted cells, so that any replicates stay together."""


def convert() -> Iterator[Cell]:
    formations = _formations()
    check_ups = read_table(remote.find("/rpt_summary_041524.csv")).sort_values("cycle_index")
    for number, rows in check_ups.groupby("seq_num"):
        formation = formations.get(int(str(number)), {})
        record = Record(
            NOMINAL_AH,
            rows["cycle_index"].to_numpy(int),
            rows["regu_cap"].to_numpy(),
            protocol=_PROTOCOL.format(*formation.values()) if formation else _UNKNOWN,
            check_ups=True,
            conditions=CONDITIONS | formation,
        )
        yield labelled(str(number), record)


def _formations() -> dict[int, Conditions]:
    table = read_table(remote.find("/Formation_2022-Parameter.csv"))
    listed: dict[int, Conditions] = {
        row["seq_num"]: {name: float(row[column]) for column, name in _FORMATION_COLUMNS.items()}
        for row in table.to_dict("records")
    }
    return listed | {number: listed[like] for number, like in _UNLISTED_REPLICATES.items()}
