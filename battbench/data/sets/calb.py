"""CALB's large NMC cells, from BatteryLife (Tan et al. 2025): about 100 whole measured cycles."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.cyclers.opening.unpickling import plain_data
from battbench.data.sets.conditions import FULL_DEPTH, Conditions, experiment
from battbench.data.sets.copies.tables import files_in
from battbench.data.summarise import RawCycle, integrate, summarise

LAB = "CALB"
NOMINAL_AH = 58.0
END_OF_LIFE = 0.9
CONDITIONS = experiment("CALB", "NMC", "58 Ah") | FULL_DEPTH | {"discharge_c": 1.0, "upper_v": 4.35}
_COLD: Conditions = {"charge_mode": "CC+CV", "charge_c": 1.0, "lower_v": 2.2}
_WARM: Conditions = {"charge_mode": "steps from 1.2C", "lower_v": 2.75}
"""As the samples show. The pickles' own rates and cut-off for 45 °C are wrong."""
_COLUMNS = ("current_in_A", "voltage_in_V", "charge_capacity_in_Ah", "discharge_capacity_in_Ah")
_SAMPLE_S, _DAY_S = 30.0, 86400
_LABEL = Note.info("life_from_label", "its life is BatteryLife's label, which no cycle here shows")


def convert() -> Iterator[Cell]:
    lives = json.loads(remote.fetch(remote.find("/CALB_labels.json")))
    for path, content in files_in("CALB", "calb"):
        celsius = float(path.stem.split("_")[1])
        record = replace(
            measured_record(plain_data(content)["cycle_data"]),
            protocol=f"CALB {celsius:g} °C",
            end_of_life=END_OF_LIFE,
            end_of_life_of="first",
            conditions=CONDITIONS | (_WARM if celsius else _COLD) | {"temperature_c": celsius},
        )
        yield Cell(path.stem, record, lives[path.name], f"{celsius:g} °C", notes=(_LABEL,))


def measured_record(logged: list[dict[str, Any]]) -> Record:
    """The record of BatteryLife's cycles. A first discharge with no charge has no time series."""
    record = summarise(_charge_first(logged), NOMINAL_AH)
    assert record.series is not None
    assert record.charge_ah is not None
    return replace(record, series=record.series.select(np.isfinite(record.charge_ah)))


def _charge_first(logged: list[dict[str, Any]]) -> Iterator[RawCycle]:
    """Each discharge with the charge before it, and the rest after it.

    The files of 35 °C are cut that way, and the others begin each cycle with its discharge. Left
    so, the order alone would tell a network the temperature, and with it nearly the life.
    """
    current_a, voltage_v, charged_ah, discharged_ah = (
        np.concatenate([cycle[name] for cycle in logged]).astype(float) for name in _COLUMNS
    )
    number = np.concatenate([[cycle["cycle_number"]] * len(cycle["time_in_s"]) for cycle in logged])
    time_s = np.cumsum(np.concatenate([_steps_s(cycle["time_in_s"]) for cycle in logged]))
    moved_ah = _moved_ah(np.maximum(charged_ah, discharged_ah), time_s, current_a)

    active = np.flatnonzero(current_a)
    charge_begins = active[1:][np.diff(np.sign(current_a[active])) > 0]
    for start, stop in pairwise([active[0], *charge_begins, len(current_a)]):
        rows = slice(start, stop)
        discharging = np.flatnonzero(current_a[rows] < 0)
        if len(discharging) and current_a[stop - 1] == 0:  # Else the file ends before it did.
            cycle = int(number[start + discharging[0]])
            yield RawCycle(
                cycle, time_s[rows], current_a[rows], voltage_v[rows], None, moved_ah[rows]
            )


def _moved_ah(counter_ah: np.ndarray, time_s: np.ndarray, current_a: np.ndarray) -> np.ndarray:
    """By the cycler's counter, since the integral of samples 30 s apart is 0.5% high over steps.

    The counter starts again with each step, which shows where that fits the integral better.
    """
    integral_ah = np.abs(integrate(np.r_[0, time_s], np.r_[0, current_a])[1:])
    rise_ah = np.diff(counter_ah, prepend=0)
    is_new_step = np.abs(counter_ah - integral_ah) < np.abs(rise_ah - integral_ah)
    return np.sign(current_a) * np.where(is_new_step, counter_ah, rise_ah)


def _steps_s(time_of_day_s: list[float]) -> np.ndarray:
    """The time before each sample. The clock has no date, so a pause between cycles is lost."""
    return np.r_[_SAMPLE_S, np.diff(time_of_day_s) % _DAY_S]
