"""What disturbed one dated record: jumps in capacity or temperature, and pauses, but no routine."""

from typing import NamedTuple

import numpy as np

from battbench.cell import Cell, Record
from battbench.data.cleaning import CAPACITY_SPIKE, TEMPERATURE_SPIKE_C, check_up_cycles

_DAY = np.timedelta64(1, "D")
_LEAST_JUMP = {"capacity": 0.01, "temperature": 2.0}
"""A share of the first capacity, and degrees."""
_SPIKES = {"capacity": CAPACITY_SPIKE, "temperature": TEMPERATURE_SPIKE_C}
_TIMES_THE_SCATTER = 8
_RECENT_CYCLES, _TREND_CYCLES, _TREND_CHECK_UPS = 9, 41, 7
_LEAST_PAUSE_DAYS, _PAUSE_IN_STEPS = 0.5, 2
_TIMES_THE_USUAL_REST = 3
_FEWEST_ROWS = 6
_NEAR_ROWS = 3
_LONGEST_FAULT_DAYS = 21
_MOST_ALIKE = 6
"""What befalls a cell more often than this is its routine, however it is spaced."""
_EVEN_SPACING = 0.1


class Disturbance(NamedTuple):
    """It began between the days `after` and `by`, counted from 1970, and first shows at `cycle`.

    Attributes:
        kind: `capacity`, `temperature` or `pause`.
        size: a share of the first capacity, degrees, or days. NaN for a spike that was left out.
    """

    kind: str
    cycle: int
    after: float
    by: float
    size: float


def dated_rows(cell: Cell) -> tuple[np.ndarray, np.ndarray]:
    """The rows after formation that have a date, and their days since 1970."""
    record = cell.record
    if record.date is None:
        return np.empty(0, int), np.empty(0)
    is_ordinary = record.cycle > cell.formation_cycles if cell.formation_cycles else True
    rows = np.flatnonzero(~np.isnat(record.date) & is_ordinary)
    return rows, (record.date[rows] - np.datetime64(0, "s")) / _DAY


def find_disturbances(cell: Cell) -> list[Disturbance]:
    record, (rows, day) = cell.record, dated_rows(cell)
    if len(rows) < _FEWEST_ROWS:
        return []
    cycle, codes = record.cycle[rows], {note.code for note in cell.notes}
    pause_days = _pause_days(record, cycle, day)
    at_check_up = _around(np.isin(cycle, check_up_cycles(record, cell.formation_cycles)))
    # A cell recovers in a rest, and cools. That is part of the pause.
    explained = at_check_up | _around(pause_days > 0)

    sizes = {"pause": _without_usual_rests(pause_days, at_check_up)}
    measured = {
        "capacity": record.discharge_ah / record.first_ah,
        "temperature": record.temperature_mean_c,
    }
    for kind, values in measured.items():
        if values is not None:
            jumps = _jumps(values[rows], cycle, _LEAST_JUMP[kind], record.check_ups)
            if f"{kind}_spike" in codes:
                jumps[_RECENT_CYCLES:][np.isnan(values[rows])[_RECENT_CYCLES:]] = np.nan
            sizes[kind] = jumps

    found = []
    for kind, size in sizes.items():
        ignored = np.zeros(len(day), bool) if kind == "pause" else explained
        first, largest = _episodes(size, day, ignored, 1 if record.check_ups else _NEAR_ROWS + 1)
        is_news = ~_is_routine(largest, _SPIKES.get(kind, 0), cycle[first], day[first], cycle[0])
        for row, own in zip(first[is_news], largest[is_news], strict=True):
            by = day[row] - pause_days[row]
            found.append(Disturbance(kind, int(cycle[row]), day[row - 1], by, float(own)))
    return found


def _around(marked: np.ndarray) -> np.ndarray:
    return np.convolve(marked, np.ones(2 * _NEAR_ROWS + 1))[_NEAR_ROWS:-_NEAR_ROWS] > 0


def _pause_days(record: Record, cycle: np.ndarray, day: np.ndarray) -> np.ndarray:
    """For each row, the days before it that its cycles do not account for, if they are many."""
    step_days, step_cycles = np.diff(day), np.diff(cycle)
    if record.axis == "days":
        return np.zeros(len(day))
    usual_days = step_cycles * np.median(step_days / step_cycles)
    rounding_days = float((day % 1 == 0).all())
    least_days = np.maximum(_LEAST_PAUSE_DAYS + rounding_days, _PAUSE_IN_STEPS * usual_days)
    idle_days = step_days - usual_days
    return np.r_[0, np.where(idle_days > least_days, idle_days, 0)]


def _without_usual_rests(pause_days: np.ndarray, at_check_up: np.ndarray) -> np.ndarray:
    """A pause at a check-up is news only if it is far longer than at the others."""
    if not (is_rest := at_check_up & (pause_days > 0)).any():
        return pause_days
    longest_days = _TIMES_THE_USUAL_REST * np.median(pause_days[is_rest])
    return np.where(is_rest & (pause_days < longest_days), 0, pause_days)


def _jumps(values: np.ndarray, cycle: np.ndarray, least: float, check_ups: bool) -> np.ndarray:
    """Each value's distance from those just before it, beyond their trend; 0 where it is small."""
    from scipy.ndimage import median_filter

    jumps, known = np.zeros(len(values)), np.flatnonzero(np.isfinite(values))
    recent, width = (1, _TREND_CHECK_UPS) if check_ups else (_RECENT_CYCLES, _TREND_CYCLES)
    if len(known) < recent + _FEWEST_ROWS - 1:
        return jumps
    own, half = values[known], recent // 2
    before = slice(half, len(known) - half - 1)
    change = own[recent:] - median_filter(own, recent)[before]
    span = cycle[known][recent:] - cycle[known][before]
    trend = span * median_filter(change / span, min(width, len(span)), mode="mirror")
    surprise = change - trend
    allowed = max(least, _TIMES_THE_SCATTER * np.median(np.abs(surprise))) + np.abs(trend)
    jumps[known[recent:]] = np.where(np.abs(surprise) > allowed, surprise, 0)
    return jumps


def _episodes(
    size: np.ndarray, day: np.ndarray, ignored: np.ndarray, lasting_rows: int
) -> tuple[np.ndarray, np.ndarray]:
    """The first row and the size of each run of odd rows, but for the return from a fault."""
    rows = np.flatnonzero(size != 0)
    runs = np.split(rows, 1 + np.flatnonzero(np.diff(rows) > _NEAR_ROWS)) if len(rows) else []
    firsts: list[int] = []
    sizes: list[float] = []
    may_return = False
    for run in (run for run in runs if not ignored[run[0]]):
        own = size[run][np.isfinite(size[run])]
        same_way = own[own * own[:1] > 0]
        largest = same_way[np.abs(same_way).argmax()] if len(own) else np.nan
        is_soon = may_return and day[run[0]] - day[firsts[-1]] < _LONGEST_FAULT_DAYS
        if is_soon and 0.5 < -largest / sizes[-1] < 2:
            may_return = False
            continue
        may_return = len(run) >= lasting_rows and len(same_way) == len(own)
        firsts.append(run[0])
        sizes.append(largest)
    return np.array(firsts, int), np.array(sizes)


def _is_routine(
    size: np.ndarray, spike: float, cycle: np.ndarray, day: np.ndarray, first_cycle: int
) -> np.ndarray:
    """Whether each is one of many of its size, or of three that are evenly spaced.

    The start of the test counts as one, since check-ups are counted from there.
    """
    is_routine = np.zeros(len(size), bool)
    magnitude = np.where(np.isnan(size), spike, np.abs(size))
    for index, own in enumerate(size):
        alike = ~(size * own < 0) & (magnitude > magnitude[index] / 2)
        is_routine[index] = (
            alike.sum() > _MOST_ALIKE
            or _in_a_series(cycle[index], np.r_[first_cycle, cycle[alike]])
            or _in_a_series(day[index], day[alike])
        )
    return is_routine


def _in_a_series(own: float, moments: np.ndarray) -> bool:
    """Whether `own` is one of three neighbours that are evenly spaced."""
    steps = np.diff(moments)
    is_even = np.abs(np.diff(steps)) <= _EVEN_SPACING * steps[1:]
    return bool((is_even & (moments[:-2] <= own) & (own <= moments[2:])).any())
