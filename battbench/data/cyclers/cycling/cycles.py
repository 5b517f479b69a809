"""Cuts a time series into cycles by the charge that flowed, whatever the cycler's labels say.

A cycle ends with the last row of its discharge, and all that decides its values lies before that.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Record
from battbench.data.cyclers.cycling.dates import Stamps, dates_at
from battbench.data.cyclers.cycling.discharges import PULSE_SHARE as PULSE_SHARE
from battbench.data.cyclers.cycling.discharges import REST_SHARE, find_discharges
from battbench.data.cyclers.cycling.summaries import FIGURES
from battbench.data.cyclers.cycling.summaries import summary_record as summary_record
from battbench.data.cyclers.options import flag
from battbench.data.summarise import RawCycle, summarise
from battbench.errors import UserError, name_some

_MANY_SKIPPED = 0.05
_DISAGREEMENT = 0.03
_DISAGREES = Note.warning(
    "counter_disagrees",
    "the capacity counter was used, though the integral of the current is over "
    f"{_DISAGREEMENT:.0%} away from it,",
)
_CONTRADICTS = Note.warning(
    "counter_disagrees",
    "the capacity counter was used, though it is over twice or under half the integral of the "
    "current, so one of them is wrong,",
)
_STANDS_STILL = Note.info(
    "counter_passed_over", "the capacity counter stands still, so the current was integrated,"
)
_FAR_OFF = Note.info(
    "counter_passed_over", "the capacity counter is far off, so the current was integrated,"
)
_NO_COUNTERS = "discharge=none,charge=none,capacity=none,net=none"
_WRONG_UNIT = 20.0
_COARSE_SHARE = 0.2
_COARSE_REACH = 1.5
_MOST_CYCLES = 100_000


def series_record(
    values: dict[str, np.ndarray], notes: list[Note], stamps: Stamps | None = None
) -> Record:
    """The record of `Part.values`, with no nominal capacity yet. It may have no cycles."""
    discharges = find_discharges(values, notes)
    if not discharges:
        notes.append(Note.warning("no_discharge", "no discharge, so no cycles"))
        return Record(np.nan, np.empty(0, int), np.empty(0))
    if len(discharges) > _MOST_CYCLES:
        raise UserError(
            f"Its current reverses more than the limit of {_MOST_CYCLES:,} times. Check that it "
            f"is the right column, or name that with {flag('columns', 'current=NAME:A')}."
        )
    last_rows = np.array([stop - 1 for _, stop in discharges])
    numbers = _numbers(values, last_rows, notes)
    figures = {
        name: values[role][last_rows].astype(float)
        for role, name in FIGURES.items()
        if role in values
    }
    faults: dict[Note, list[int]] = defaultdict(list)
    record = summarise(_raw_cycles(values, discharges, numbers, faults), np.nan)
    for fault, at in faults.items():
        cure = f"; to go by the current, give {flag('columns', _NO_COUNTERS)}"
        text = f"{fault} at cycle {name_some(map(str, at))}" + cure * (fault.severity == "warning")
        notes.append(fault.reworded(text))
    date = dates_at(last_rows, values["time"], stamps)
    values.clear()  # The record has its own copy, and the next cell needs the room.
    return replace(record, date=date, **figures)  # type: ignore[arg-type]


def _numbers(values: dict[str, np.ndarray], last_rows: np.ndarray, notes: list[Note]) -> np.ndarray:
    if "discharge_number" in values:
        given = values["discharge_number"][last_rows]
        if (np.diff(given, prepend=0) >= 1).all():
            return given.astype(int)
    if "cycle" in values and np.isfinite(labels := values["cycle"][last_rows]).all():
        steps = np.diff(labels)
        if shared := int((steps == 0).sum()):
            notes.append(
                Note.info(
                    "labels_differ", f"{shared} discharges share a cycle label with the one before"
                )
            )
        if restarts := int((steps < 0).sum()):
            notes.append(Note.info("labels_differ", f"cycle labels restart {restarts} times"))
        if skipped := int((steps[steps > 1] - 1).sum()):
            cure = f": if they ran, the life is too low. Give it in {flag('cell_table', 'FILE')}"
            many = skipped > _MANY_SKIPPED * len(labels)
            text = f"{skipped} cycle labels have no discharge, and are not counted"
            notes.append(
                Note.warning("cycles_missing", text + cure)
                if many
                else Note.info("labels_differ", text)
            )
        if labels[0] > 2 and labels[0] == round(labels[0]):
            notes.append(
                Note.warning(
                    "earlier_cycles_missing",
                    f"the first discharge is labelled {labels[0]:g} but counted as cycle 1: if "
                    "the cell was cycled before, its life is too low. Add the earlier files, or "
                    f"give it with {flag('cell_table', 'FILE')}",
                )
            )
    return np.arange(1, len(last_rows) + 1)


def _raw_cycles(
    values: dict[str, np.ndarray],
    discharges: list[tuple[int, int]],
    numbers: np.ndarray,
    faults: dict[Note, list[int]],
) -> Iterator[RawCycle]:
    first = 0
    for number, (start, stop) in zip(numbers.tolist(), discharges, strict=True):
        own = {role: column[first:stop] for role, column in values.items()}
        moved_ah = own["integrated"].astype(float)
        turn = start - first
        for way, rows in ((1, slice(turn)), (-1, slice(turn, None))):
            leg_ah = np.maximum(way * moved_ah[rows], 0)
            against_ah = leg_ah.sum() - way * moved_ah[rows].sum()
            if against_ah > REST_SHARE * leg_ah.sum() > 0:
                leg = "charge" if way > 0 else "discharge"
                pulses = Note.info("pulses", f"pulses within the {leg}, not counted as cycles,")
                faults[pulses].append(number)
            if "counted" in own:
                counted_ah = np.maximum(way * own["counted"][rows].astype(float), 0)
                leg_ah, fault = _reconciled(leg_ah, counted_ah, judge=way < 0 and first == 0)
                if fault and way < 0:
                    faults[fault].append(number)
            moved_ah[rows] = way * leg_ah
        temperature_c = own.get("temperature")
        resistance_ohm = own.get("resistance", np.empty(0))
        resistance_ohm = resistance_ohm[resistance_ohm > 0]
        yield RawCycle(
            number,
            own["time"],
            own["current"],
            own["voltage"].astype(float),
            temperature_c if temperature_c is not None and temperature_c.any() else None,
            moved_ah,
            float(resistance_ohm[-1]) if len(resistance_ohm) else np.nan,
            discharge_from=turn,
        )
        first = stop


def _reconciled(
    integrated_ah: np.ndarray, counted_ah: np.ndarray, judge: bool
) -> tuple[np.ndarray, Note | None]:
    """The charge of one leg, row by row. The counter knows best, unless it is not counting."""
    integral_ah, counter_ah = integrated_ah.sum(), counted_ah.sum()
    if integral_ah <= 0:
        return counted_ah, None
    if counter_ah <= 0:
        return integrated_ah, _STANDS_STILL
    ratio = counter_ah / integral_ah
    coarse = (counted_ah[integrated_ah > 0] == 0).mean() > _COARSE_SHARE
    # A column that jumps once a cycle is no counter, and only its total can give it away.
    reach = _COARSE_REACH if coarse else _WRONG_UNIT
    if not 1 / reach < ratio < reach:
        if judge and not coarse:
            raise UserError(
                f"Its first discharge is {counter_ah:.4g} Ah by the capacity column and "
                f"{integral_ah:.4g} Ah by the current, so a unit is wrong. Give the units as in "
                f"{flag('columns', 'time=:s,current=:mA')}, or pass over a column with "
                "discharge=none,charge=none."
            )
        return integrated_ah, _FAR_OFF
    if coarse:
        counted_ah = integrated_ah * ratio  # Its few digits would make a staircase of Q(V).
    if not 0.5 < ratio < 2:
        return counted_ah, _CONTRADICTS
    return counted_ah, _DISAGREES if abs(ratio - 1) > _DISAGREEMENT else None
