"""The calendar date of a cycle, past or to come."""

from typing import Literal

import numpy as np

from battbench.cell import Record

_DAY = np.timedelta64(1, "D")
_RECENT_DAYS, _RECENT_STEPS = 28, 4
_OUTAGE_DAYS, _OUTAGE_TIMES_THE_USUAL = 4, 5
_LONGEST_DAYS = 100 * 365


def dated_cycles(record: Record) -> tuple[np.ndarray, np.ndarray]:
    """The cycles that have a date, and those dates."""
    if record.date is None:
        return record.cycle[:0], np.empty(0, "datetime64[s]")
    known = ~np.isnat(record.date)
    return record.cycle[known], record.date[known]


def date_of(
    record: Record, cycle: float, pace: Literal["recent", "fastest", "slowest"] = "recent"
) -> str | None:
    """As an ISO date, if the record has dates. Later cycles go at its recent `cycles_per_day`.

    For the ends of a range, they go at the fastest or slowest that the record has shown.
    """
    cycles, dates = dated_cycles(record)
    if not len(cycles) or not np.isfinite(cycle):
        return None
    last = dates[-1]
    days = (dates - last) / _DAY
    if cycle <= cycles[-1]:
        offset_days = np.interp(cycle, cycles, days, left=np.nan)
    else:
        rate = 1.0 if record.axis == "days" else cycles_per_day(cycles, days)
        offset_days = (cycle - cycles[-1]) / rate
        if pace != "recent" and record.axis != "days" and len(cycles) > 1:
            taken_days = np.r_[offset_days, _days_taken(cycles, days, cycle - cycles[-1])]
            offset_days = taken_days.min() if pace == "fastest" else taken_days.max()
    if not abs(offset_days) < _LONGEST_DAYS:
        return None
    return str((last + np.timedelta64(round(offset_days * 86400), "s")).astype("datetime64[D]"))


def _days_taken(cycles: np.ndarray, days: np.ndarray, count: float) -> np.ndarray:
    """By each stretch of `count` cycles so far, pauses and all; or at the whole record's pace."""
    span = min(count, cycles[-1] - cycles[0])
    ends = cycles >= cycles[0] + span
    return (days[ends] - np.interp(cycles[ends] - span, cycles, days)) * count / span


def cycles_per_day(cycles: np.ndarray, days: np.ndarray) -> float:
    """Over the last four weeks, with their rests and check-ups but without one long outage."""
    recent = max(int((days >= days[-1] - _RECENT_DAYS).sum()), _RECENT_STEPS)
    step_cycles, step_days = (np.diff(values[-recent - 1 :]) for values in (cycles, days))
    if len(step_days) > 2 and step_days.sum() > 0:
        others = np.arange(len(step_days)) != (step_days / step_cycles).argmax()
        usual_days = step_cycles * step_days[others].sum() / step_cycles[others].sum()
        is_outage = step_days > np.maximum(_OUTAGE_DAYS, _OUTAGE_TIMES_THE_USUAL * usual_days)
        if is_outage.sum() == 1:
            step_cycles, step_days = step_cycles[~is_outage], step_days[~is_outage]
    return step_cycles.sum() / step_days.sum() if step_days.sum() > 0 else np.nan
