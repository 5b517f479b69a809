"""Finds the cycles with which a test opens before its ordinary ones: formation and first checks.

It looks only at the start of a record, and never past the eleventh cycle at the ordinary rate.
"""

import numpy as np

from battbench.cell import Record
from battbench.data.cleaning import LONGEST_CHECK_UP, RATE_CHANGE

MOST_CYCLES = 30
"""Cycling that begins later than this is a second test, and what came before it no formation."""
SLOW_PER_HOUR = 0.6
"""A discharge is slow if it draws less than this share of its own capacity in an hour."""
SMALLEST_STEP = 0.02
"""With no rates to go by, formation shows as a step down in capacity of at least this share."""
_SAME_CELL = (0.3, 1.5)
"""Ordinary capacity over that of formation."""
_CHECK_UP_PER_HOUR = 0.4
_PARTIAL = 0.8
_MERGED = 1.5
_MOST_PARTIAL = 2
_LEVEL_CYCLES = 5
_STEP_OVER_NOISE = 5.0
_PLAIN_STEP = 0.1


def formation_cycles(record: Record) -> tuple[int, str]:
    """The number of the last cycle before the first ordinary one, or 0; and what shows it."""
    known = np.flatnonzero(np.isfinite(record.discharge_ah))[: MOST_CYCLES + LONGEST_CHECK_UP + 1]
    if record.check_ups or record.axis == "days" or len(known) < 2:
        return 0, ""
    capacity_ah = record.discharge_ah[known]
    count = start = _partial_rows(capacity_ah)
    reason = "a partial first discharge"
    rate_a = None if record.discharge_a is None else record.discharge_a[known]
    if rate_a is not None and (slow := _rows_at_other_rates(rate_a[start:], capacity_ah[start:])):
        count += slow
        count += _merged_rows(capacity_ah[count - 1 :])
        reason = (
            f"discharges at about {np.median(rate_a[start:count]):.3g} A before those at "
            f"{rate_a[count]:.3g} A"
        )
    elif high := _rows_before_a_step(capacity_ah[start:]):
        count += high
        reason = f"the capacity then steps down by {_fall(capacity_ah, count):.0%}"
    if not count or record.cycle[known[count - 1]] > MOST_CYCLES:
        return 0, ""
    return int(record.cycle[known[count - 1]]), reason


def _partial_rows(capacity_ah: np.ndarray) -> int:
    """A test often opens by emptying a cell that came part-charged."""
    for count in range(min(_MOST_PARTIAL, len(capacity_ah) - 2), 0, -1):
        if capacity_ah[:count].max() < _PARTIAL * capacity_ah[count : count + 2].min():
            return count
    return 0


def _rows_at_other_rates(rate_a: np.ndarray, capacity_ah: np.ndarray) -> int:
    if not (rate_a > 0).all():
        return 0
    ordinary_a = _ordinary_rate_a(rate_a, capacity_ah)
    count = int(_is_near(rate_a, ordinary_a).argmax())
    if not count:
        return 0
    share = np.min(capacity_ah[count : count + 2]) / capacity_ah[:count].max()
    return count if _SAME_CELL[0] < share < _SAME_CELL[1] else 0


def _ordinary_rate_a(rate_a: np.ndarray, capacity_ah: np.ndarray) -> float:
    """The first rate that lasts longer than a check-up; until one has, the likeliest."""
    starts = [0]
    for row in range(1, len(rate_a)):
        if not _is_near(rate_a[row], rate_a[starts[-1]]):
            starts.append(row)
        elif row - starts[-1] == LONGEST_CHECK_UP:
            return float(rate_a[starts[-1]])
    if rate_a[0] > SLOW_PER_HOUR * capacity_ah[0]:
        return _after_a_brisk_start_a(rate_a, capacity_ah[0], starts[-1])
    faster = [start for start in starts if rate_a[start] > (1 + RATE_CHANGE) * rate_a[0]]

    def likelihood(start: int) -> tuple[int, bool]:
        is_brisk = rate_a[start] > SLOW_PER_HOUR * capacity_ah[0]
        return _is_near(rate_a, rate_a[start]).sum(), is_brisk

    most = max(faster, key=likelihood, default=0)
    opening_again = _is_near(rate_a[most:], rate_a[0]).sum() > LONGEST_CHECK_UP / 2
    return float(rate_a[0 if opening_again else most])


def _after_a_brisk_start_a(rate_a: np.ndarray, capacity_ah: float, latest: int) -> float:
    """The opening rate, until the latest has outlasted it. A slow one may yet be a check-up."""
    to_outlast = _is_near(rate_a, rate_a[0]).sum()
    if rate_a[latest] < _CHECK_UP_PER_HOUR * capacity_ah:
        to_outlast = max(to_outlast, LONGEST_CHECK_UP // 2)
    return float(rate_a[latest if len(rate_a) - latest > to_outlast else 0])


def _is_near(rate_a: np.ndarray, usual_a: float) -> np.ndarray:
    return np.abs(rate_a - usual_a) <= RATE_CHANGE * usual_a


def _merged_rows(capacity_ah: np.ndarray) -> int:
    """Where one programme hands over to the next, a table may count two discharges as one."""
    return int(len(capacity_ah) > 2 and capacity_ah[1] > _MERGED * capacity_ah[[0, 2]].max())


def _rows_before_a_step(capacity_ah: np.ndarray) -> int:
    """The rows up to the last early fall that is far larger than those which follow it."""
    for count in range(min(LONGEST_CHECK_UP, len(capacity_ah) - 2), 0, -1):
        after_ah = capacity_ah[count : count + _LEVEL_CYCLES]
        step_ah = capacity_ah[:count].min() - after_ah.max()
        wander_ah = np.abs(np.diff(after_ah)).mean()
        least = SMALLEST_STEP if len(after_ah) == _LEVEL_CYCLES else _PLAIN_STEP
        is_step = step_ah > max(least * capacity_ah[0], _STEP_OVER_NOISE * wander_ah)
        if is_step and _fall(capacity_ah, count) < 1 - _SAME_CELL[0]:
            # A few low cycles that end again were the odd ones, and not those before them.
            later_ah = capacity_ah[count : count + LONGEST_CHECK_UP + 1]
            return count if later_ah.max() < after_ah.max() + step_ah / 2 else 0
    return 0


def _fall(capacity_ah: np.ndarray, row: int) -> float:
    return float(1 - capacity_ah[row] / capacity_ah[row - 1])
