"""Makes time run forwards. Each repair rests on a row and its neighbours."""

import numpy as np

from battbench.base.deprecation import warn_deprecated
from battbench.base.notes import Note
from battbench.data.cyclers.columns.values import DAY_S
from battbench.data.cyclers.options import flag
from battbench.data.cyclers.units import TIME_S
from battbench.errors import UserError

_REPEATED_ROWS = 3
_MOST_REPEATS = 1000
_LONGEST_STRAY = 1000
_STRAY_SPREAD = 0.1
_LATEST_CHANGE_S = 4 * 3600.0
_SUNDAY = 3  # 1970 began on a Thursday.
_JUDGED_STEPS = 4
_FEW_FALLS = 5
_GLANCED_ROWS = 2000
_FEWEST_INTERVALS = 20
_JITTER = 0.1
_LONGEST_INTERVAL = 60_000  # A minute in ms.


def likeliest_dates(stamps_s: dict[str, np.ndarray], notes: list[Note]) -> dict[str, np.ndarray]:
    """Read the wrong way round, the next day is a month away."""
    spans_s = {
        order: np.abs(np.diff(stamps[np.isfinite(stamps)])).sum()
        for order, stamps in stamps_s.items()
        if np.isfinite(stamps).any()
    }
    shortest_s = min(spans_s.values(), default=0.0)
    kept = {order: stamps_s[order] for order in spans_s if spans_s[order] < shortest_s + DAY_S}
    if len(kept) < len(spans_s):
        order = next(iter(kept))
        other = "day-first" if order == "month-first" else "month-first"
        notes.append(
            Note.warning(
                "date_order",
                f"dates read {order}, as the other way they jump by months; if that is wrong, "
                f"give {flag('date_order', other)}",
            )
        )
    return kept


def is_shuffled(time_s: np.ndarray) -> bool:
    """Whether it falls often or far, and not to one stray value."""
    back = np.flatnonzero(time_s[1:] < time_s[:-1]) + 1
    if len(back) <= _FEW_FALLS or len(np.unique(time_s[back])) <= _FEW_FALLS:
        return False
    fallen_s = (time_s[back - 1] - time_s[back]).sum()
    return bool(len(back) > len(time_s) / 20 or fallen_s > _FEW_FALLS * np.ptp(time_s))


def holds_intervals(times: np.ndarray) -> bool:
    """Whether a column of time mostly repeats its value, falls as it rises, and gets nowhere."""
    if len(times) < _FEWEST_INTERVALS:
        return False
    for own in (times[:_GLANCED_ROWS], times):
        steps = np.diff(own)
        rises, falls = (steps > 0).sum(), (steps < 0).sum()
        if rises > 3 * falls + 1 or falls > 3 * rises + 1:
            return False
    is_even = (np.abs(steps) <= _JITTER * times[1:]).mean() > 0.6
    early, late = np.array_split(times, 2)
    comes_back = np.quantile(late, 0.1) <= np.quantile(early, 0.9)
    is_interval = times.min() >= 0 and 0 < np.median(times) <= _LONGEST_INTERVAL
    return bool(is_even and comes_back and is_interval)


def repeated_rows(time_s: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """The rows that say again what came just before, as where exports were pasted together."""
    repeats = []
    start = 0
    for back in (np.flatnonzero(time_s[1:] < time_s[:-1]) + 1)[:_MOST_REPEATS]:
        first = start + int(np.searchsorted(time_s[start:back], time_s[back]))
        count = min(back - first, len(time_s) - back)
        if count >= _REPEATED_ROWS and all(
            np.array_equal(column[first : first + count], column[back : back + count])
            for column in (time_s, *others)
        ):
            repeats.append(np.arange(back, back + count))
        start = back
    return np.concatenate(repeats) if repeats else np.empty(0, int)


def stray_rows(time_s: np.ndarray) -> np.ndarray:
    """The rows whose time is out of line with the rows on both sides."""
    back = np.flatnonzero(time_s[1:] < time_s[:-1]) + 1
    if len(back) > max(_FEW_FALLS, len(time_s) / 4):
        raise UserError(
            f"Its time goes backwards at {len(back)} of {len(time_s)} rows. Sort the rows by "
            "time; or if it holds intervals, add them up; or name the right column with "
            f"{flag('columns', 'time=NAME:s')}."
        )
    back = back[back < len(time_s) - 1]
    is_dip = time_s[back + 1] >= time_s[back - 1]
    is_peak = ~is_dip & (back > 1) & (time_s[back] > time_s[back - 2])
    runs = [_stray_run(time_s, row) for row in back[~is_dip & ~is_peak][:_MOST_REPEATS]]
    return np.unique(np.concatenate([back[is_dip], back[is_peak] - 1, *runs]))


def _stray_run(time_s: np.ndarray, back: int) -> np.ndarray:
    """The rows from or up to `back` that the time leaps away to, and then leaps back from."""
    fall_s = time_s[back - 1] - time_s[back]
    after_s = time_s[back : back + _LONGEST_STRAY]
    count = int((after_s >= time_s[back - 1]).argmax())
    if count and np.ptp(after_s[:count]) < _STRAY_SPREAD * fall_s:
        return np.arange(back, back + count)
    before_s = time_s[max(back - _LONGEST_STRAY, 0) : back][::-1]
    count = int((before_s < time_s[back]).argmax())
    if count and np.ptp(before_s[:count]) < _STRAY_SPREAD * fall_s:
        return np.arange(back - count, back)
    return np.empty(0, int)


def undo_summer_time(time_s: np.ndarray, notes: list[Note]) -> None:
    """Take out, in place, each leap of just an hour between even rows early on a Sunday."""
    step_s = np.diff(time_s)
    rows = 1 + np.flatnonzero(np.abs(np.abs(step_s[1:-1]) - 3600) <= 1800)
    usual_s, leap_s = step_s[rows - 1], step_s[rows] - step_s[rows - 1]
    is_even = (usual_s > 0) & (np.abs(step_s[rows + 1] - usual_s) <= 0.05 * usual_s + 1)
    is_hour = np.abs(np.abs(leap_s) - 3600) <= 0.05 * usual_s + 1
    is_night = time_s[rows] % DAY_S < _LATEST_CHANGE_S
    found = is_even & is_hour & is_night & (time_s[rows] // DAY_S % 7 == _SUNDAY)
    for row, sign in zip(rows[found], np.sign(leap_s[found]), strict=True):
        time_s[row + 1 :] -= 3600 * sign
    if found.any():
        notes.append(
            Note.info(
                "summer_time",
                f"the dates leap by an hour {found.sum()} times: taken as summer time",
            )
        )


def restarts_by_step(time_s: np.ndarray, steps: np.ndarray) -> bool:
    """Whether a time that is not called a step's starts anew with some of the first steps."""
    first = steps[steps < len(time_s) - 1][1 : 1 + _JUDGED_STEPS]
    # A stray time falls too, but does not go on from there.
    anew = (time_s[first] < time_s[first + 1]) & (time_s[first + 1] < time_s[first - 1])
    if len(first) <= 2 or anew.sum() < 2:
        return False
    falls = time_s[1:] < time_s[:-1]
    within_steps = falls.sum() - falls[steps[steps > 0] - 1].sum()
    return bool(within_steps <= len(time_s) / 10)


def forwards(time_s: np.ndarray, steps: np.ndarray | None, notes: list[Note]) -> np.ndarray:
    """`time_s`, changed in place so that it never falls.

    Args:
        steps: for a time that restarts with each step, the rows at which one may begin.
    """
    back = np.flatnonzero(time_s[1:] < time_s[:-1]) + 1
    by_step = steps is not None
    if steps is not None:
        # After a short step the time restarts without falling; the next interval shows it.
        steps = steps[(steps > 0) & (steps < len(time_s) - 1)]
        now_s, next_s = time_s[steps], time_s[steps + 1] - time_s[steps]
        anew = np.abs(now_s - next_s) < np.abs(now_s - time_s[steps - 1] - next_s) / 2
        back = np.union1d(back, steps[anew])
    elif len(back):
        notes.append(
            Note.info(
                "time_restarts", f"time restarts or goes back at {len(back)} rows: made to run on"
            )
        )
    before_s, after_s = time_s[back - 1], time_s[back]
    lasted_s = np.where((after_s >= 0) & (by_step | (after_s < before_s / 10)), after_s, 0.0)
    # A time of day comes round by about the interval that the rows beside it have.
    round_s = DAY_S - before_s + after_s
    beside_s = np.maximum(
        before_s - time_s[np.maximum(back - 2, 0)],
        time_s[np.minimum(back + 1, len(time_s) - 1)] - after_s,
    )
    past_midnight = (before_s < DAY_S) & (after_s >= 0) & (not by_step)
    past_midnight &= round_s <= np.maximum(0.01 * DAY_S, 1.5 * beside_s)
    lasted_s = np.where(past_midnight, round_s, lasted_s)
    shifts_s = np.cumsum(before_s - after_s + lasted_s)
    for start, stop, shift_s in zip(back, [*back[1:], len(time_s)], shifts_s, strict=False):
        time_s[start:stop] += shift_s
    return time_s


def nearest_unit(seconds_each: float) -> str:
    """The unit of time that lasts about this long, or nothing."""
    warn_deprecated("nearest_unit", "witnesses.settle_units")
    fits = (
        unit for unit in ("ms", "s", "min", "h", "d") if 1 / 1.4 < seconds_each / TIME_S[unit] < 1.4
    )
    return next(fits, "")


def unit_from_dates(times: np.ndarray, stamps_s: np.ndarray) -> str:
    """The unit in which `times` keep pace with the dates of the same rows, early in the file."""
    warn_deprecated("unit_from_dates", "witnesses.settle_units")
    elapsed_s, elapsed = stamps_s - stamps_s[0], times - times[0]
    usable = np.flatnonzero((elapsed_s >= 5) & (elapsed > 0))
    if not len(usable):
        return ""
    row = usable[min(int(np.searchsorted(elapsed_s[usable], 600)), len(usable) - 1)]
    return nearest_unit(elapsed_s[row] / elapsed[row])
