"""When each cycle ended: by the file's dates, or by its clock and a `start_date`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battbench.cell import Cell
from battbench.data.cyclers.units import UNIX_FROM_S

START_DATE = "start_date"
DAYS_FROM_DATES = "days_from_dates"
"""The code of the note that a record's days count from its first date."""
_LAST_UNIX_S = 3e9
"""A clock beyond this counts from 1900 or 1904, and which is not known."""
_EPOCH = np.datetime64(0, "s")


class Stamps(NamedTuple):
    """The dates of some rows of a time series, as seconds since 1970; NaN in an undated file."""

    rows: np.ndarray
    seconds: np.ndarray


def from_seconds(seconds: np.ndarray) -> np.ndarray:
    known = np.abs(seconds) < 1e12
    dates = np.where(known, seconds, 0).round().astype(np.int64).astype("datetime64[s]")
    dates[~known] = np.datetime64("NaT")
    return dates


def dates_at(rows: np.ndarray, time_s: np.ndarray, stamps: Stamps | None) -> np.ndarray:
    """From the last dated row before each. Without any, as if the test began in 1970."""
    if stamps is None or not np.isfinite(stamps.seconds).any():
        return from_seconds(time_s[rows] - (time_s[0] if time_s[0] > _LAST_UNIX_S else 0))
    at = np.maximum(np.searchsorted(stamps.rows, rows, side="right") - 1, 0)
    return from_seconds(stamps.seconds[at] + time_s[rows] - time_s[stamps.rows[at]])


def dated(cell: Cell, start_date: float | str | None) -> Cell:
    """The cell as it was measured, with true dates or none."""
    record = cell.record
    start = np.datetime64(start_date, "s") if isinstance(start_date, str) else None
    known = np.empty(0) if record.date is None else record.date[~np.isnat(record.date)]
    if record.date is None or not len(known):
        return replace(cell, record=replace(record, date=None))
    if known[0] < _EPOCH + int(UNIX_FROM_S):
        date = None if start is None else start + (record.date - _EPOCH)
        return replace(cell, record=replace(record, date=date))
    if start is None or all(note.code != DAYS_FROM_DATES for note in cell.notes):
        return cell
    age_days = max(int((known[0] - start) // np.timedelta64(1, "D")), 0)
    life = cell.cycle_life and cell.cycle_life + age_days
    return replace(cell, record=replace(record, cycle=record.cycle + age_days), cycle_life=life)
