"""The NMC532 cells of Cui et al. 2024, which were formed in many ways and then cycled alike."""

from collections.abc import Iterator

from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.copies.tables import labelled, read_table, set_points

LAB = "Stanford (Cui)"
NOMINAL_AH = 0.24
_CYCLING = {"temperature_mean_c": 30, "charge_a": NOMINAL_AH, "discharge_a": 0.75 * NOMINAL_AH}
_UNLISTED_TWINS = {132: 131, 133: 134, 164: 163}
"""Twins are numbered in threes, and each of these is the one that its three lacks in the table."""
_UNKNOWN = "formation not published"
"""One protocol for all the other unlisted cells, so that any twins among them stay together."""


def convert() -> Iterator[Cell]:
    formations = _formations()
    check_ups = read_table(remote.find("/rpt_summary_041524.csv")).sort_values("cycle_index")
    for number, rows in check_ups.groupby("seq_num"):
        cycle = rows["cycle_index"].to_numpy(int)
        record = Record(
            NOMINAL_AH,
            cycle,
            rows["regu_cap"].to_numpy(),
            protocol=formations.get(int(str(number)), _UNKNOWN),
            check_ups=True,
            **set_points(cycle, **_CYCLING),
        )
        yield labelled(str(number), record)


def _formations() -> dict[int, str]:
    table = read_table(remote.find("/Formation_2022-Parameter.csv"))
    listed = {
        row["seq_num"]: (
            f"formed at {row['formation_temperature']:g} °C after {row['ocv_time']:g} h: "
            f"{row['formation_charge_current_1']:g} A to {row['formation_cutoff_voltage_1']:g} V, "
            f"then {row['formation_charge_current_2']:g} A, "
            f"{row['formation_verification_repeat']:g} repeats"
        )
        for row in table.to_dict("records")
    }
    return listed | {number: listed[twin] for number, twin in _UNLISTED_TWINS.items()}
