"""KIT's cells (Luh and Blank 2024), cycled or stored: the median of three for each condition."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.sets.conditions import Conditions, experiment, in_storage, of_replicates
from battbench.data.sets.copies.tables import labelled, read_table, rounded_up

LAB = "KIT"
NOMINAL_AH = 3.0
REPLICATES = 3
_SOONEST_DAYS = 6
"""A check-up that follows the last one sooner than this is a false low value."""
_CHECK_UP = ["parameter_set", "checkup_k_next"]


def convert() -> Iterator[Cell]:
    tests = read_table(remote.find("/threshold_event_by_condition.csv"))
    check_ups = _check_ups()
    for test in tests.drop_duplicates("parameter_set").to_dict("records"):
        rows = check_ups.loc[test["parameter_set"]]
        new_ah = rows["capacity_ah"].iloc[0] - rows["change_ah"].iloc[0]
        rows = rows.assign(day=rounded_up(rows["interval_days"].cumsum()))
        rows = rows[rows["lower_median_days"] >= _SOONEST_DAYS]
        description, conditions = _conditions(test)
        record = Record(
            NOMINAL_AH,
            np.r_[0, rows["day"]],
            np.r_[new_ah, rows["capacity_ah"]],
            protocol=f"KIT {test['nominal_temperature_C']:g} °C, {description}",
            axis="days",
            check_ups=True,
            end_of_life_of="first",
            conditions=conditions | {"temperature_c": float(test["nominal_temperature_C"])},
        )
        notes = [of_replicates("median", REPLICATES)]
        if len(fewer := rows["day"][rows["replicates"] < REPLICATES]):
            text = f"from day {fewer.iloc[0]} on, the median is of the cells that were left"
            notes.append(Note.info("survivors_only", text))
        yield labelled(f"P{test['parameter_set']:03d}", record, test["aging_mode"], tuple(notes))


def _check_ups() -> pd.DataFrame:
    """The replicates' medians, by condition and check-up."""
    spread = read_table(remote.find("/replicate_spread_by_condition.csv"))
    medians = spread.pivot(index=_CHECK_UP, columns="target", values="condition_median")
    intervals = read_table(remote.find("/run_event_coverage.csv"))
    hours = intervals.groupby(_CHECK_UP)["interval_duration_h"]
    columns = {
        "capacity_ah": medians["capacity_Ah_k1"],
        "change_ah": medians["delta_capacity_Ah"],
        "interval_days": hours.median() / 24,
        "lower_median_days": hours.quantile(0.5, interpolation="lower") / 24,
        "replicates": hours.size(),
    }
    return pd.DataFrame(columns).sort_index()


def _conditions(test: dict[Any, Any]) -> tuple[str, Conditions]:
    """A test in words, and its conditions but for the temperature."""
    percents = [int(part) for part in test["voltage_window_family"].split("_") if part.isdigit()]
    if test["aging_mode"] == "calendar":
        stored = experiment("KIT storage", "NMC", "3 Ah with SiO") | in_storage(percents[0] / 100)
        return f"stored at {percents[0]}%", stored
    cycled = experiment("KIT cycling", "NMC", "3 Ah with SiO")
    if test["aging_mode"] == "profile":  # The copy's rates and windows for these are placeholders.
        profile = f"drive profile {test['profile_label']}"
        return profile, cycled | {"profile": profile}
    charge_c, discharge_c = test["nominal_charge_C_rate"], test["nominal_discharge_C_rate"]
    cycled |= {"charge_c": charge_c, "discharge_c": discharge_c}
    cycled |= {"soc_min": percents[0] / 100, "soc_max": percents[1] / 100}
    return f"{percents[0]}% to {percents[1]}%, {charge_c:g}C / {discharge_c:g}C", cycled
