"""DENSO's large NMC cells (Smith et al. 2021): stored, by day, and cycled, by full cycle."""

from collections.abc import Iterator

import pandas as pd

from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import Conditions, experiment, in_storage, window
from battbench.data.sets.copies.tables import labelled, read_table, rounded_up

LAB = "DENSO"
NOMINAL_AH = 47.0
END_OF_LIFE = 0.9


def convert() -> Iterator[Cell]:
    table = read_table(remote.find("/DensoData_EIS.csv"))
    # A check-up has a row for each of its impedance tests.
    check_ups = table.drop_duplicates(["seriesIdx", "t"]).sort_values(["seriesIdx", "t"])
    for _, rows in check_ups.groupby("seriesIdx"):
        test = rows.iloc[0]
        is_stored = test["dod"] == 0
        description, conditions = _conditions(test)
        record = Record(
            NOMINAL_AH,
            rounded_up(rows["t" if is_stored else "EFC"]),
            rows["Qb3"].to_numpy(),
            protocol=f"DENSO {test['TdegC']:g} °C, {description}",
            axis="days" if is_stored else "full_cycles",
            check_ups=True,
            end_of_life=END_OF_LIFE,
            end_of_life_of="first",
            conditions=conditions | {"temperature_c": float(test["TdegC"])},
        )
        yield labelled(test["cellname"], record, "stored" if is_stored else "cycled")


def _conditions(test: pd.Series) -> tuple[str, Conditions]:
    """A test in words, and its conditions but for the temperature."""
    mean, depth = float(test["soc"]), float(test["dod"])
    if not depth:
        stored = experiment("DENSO storage", "NMC", "47 Ah") | in_storage(mean)
        return f"stored at {mean:.0%}", stored
    cycled = experiment("DENSO cycling", "NMC", "47 Ah")
    if "WLTP" in test["name"]:  # The copy's window for a drive profile overruns 100%.
        return "WLTP", cycled | {"profile": "WLTP"}
    cycled |= window(mean, depth) | {
        "charge_c": float(test["Cchg"]),
        "discharge_c": float(test["Cdis"]),
        "duty_cycle": float(test["dutycyc"]) / 100,
    }
    description = (
        "{soc_min:.0%} to {soc_max:.0%}, {charge_c:g}C / {discharge_c:g}C, "
        "{duty_cycle:.0%} of the time"
    )
    return description.format_map(cycled), cycled
