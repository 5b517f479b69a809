"""Days on which more cells were disturbed than chance allows, as by a chamber's fault."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from battbench.questions.disturbances import Disturbance

FEWEST_CELLS = 3
_CHANCE = 0.01
"""Of a false event in a whole test, if its cells were disturbed independently."""
_SLACK_DAYS = 0.25
_SAME_EVENT_DAYS = 1
_ROUND_CYCLES, _NEAR_CYCLES = 25, 2


class Timeline(NamedTuple):
    """One cell's time on test, in days since 1970, and what disturbed it."""

    first_day: float
    last_day: float
    last_cycle: int
    disturbances: list[Disturbance]


class SharedEvent(NamedTuple):
    """`signs` has, for each kind of disturbance, that of each cell that showed it."""

    day: float
    signs: dict[str, dict[str, Disturbance]]
    cells_on_test: int


def find_shared_events(timelines: dict[str, Timeline]) -> Iterator[SharedEvent]:
    """`timelines` are by cell. The moment with the most disturbances is judged first."""
    found = [(name, one) for name, own in timelines.items() for one in own.disturbances]
    if len(found) < FEWEST_CELLS:
        return
    start, stop = np.array([_span(one) for _, one in found]).T
    first, last = np.array([(own.first_day, own.last_day) for own in timelines.values()]).T
    disturbed_days = np.array([_disturbed_days(own) for own in timelines.values()])

    is_left = np.ones(len(found), bool)
    while is_left.any():
        starts, stops = np.sort(start[is_left]), np.sort(stop[is_left])
        at_once = np.searchsorted(starts, starts, "right") - np.searchsorted(stops, starts)
        if at_once.max() < FEWEST_CELLS:
            return
        moment = starts[at_once.argmax()]
        is_hit = is_left & (start <= moment) & (moment <= stop)
        count = len(_cells(_signs([found[row] for row in np.flatnonzero(is_hit)])))
        on_test = (first - _SLACK_DAYS <= moment) & (moment <= last + _SLACK_DAYS)
        tested_days = (last - first + 2 * _SLACK_DAYS)[on_test]
        span_days = np.median((stop - start)[is_hit])
        if count and _chance(count, disturbed_days[on_test], tested_days, span_days) < _CHANCE:
            # Cells feel one fault at slightly different times.
            near = (start <= moment + _SAME_EVENT_DAYS) & (moment - _SAME_EVENT_DAYS <= stop)
            is_hit = is_left & near
            signs = _signs([found[row] for row in np.flatnonzero(is_hit)])
            if not _is_first_check_up(signs, timelines):
                shown_by = [one.by for own in signs.values() for one in own.values()]
                day = float(np.quantile(shown_by, 0.25, method="lower"))
                yield SharedEvent(day, signs, max(int(on_test.sum()), len(_cells(signs))))
        is_left &= ~is_hit


def _span(one: Disturbance) -> tuple[float, float]:
    return one.after - _SLACK_DAYS, max(one.by, one.after) + _SLACK_DAYS


def _disturbed_days(timeline: Timeline) -> float:
    return sum(stop - start for start, stop in set(map(_span, timeline.disturbances)))


def _chance(
    count: int, disturbed_days: np.ndarray, tested_days: np.ndarray, span_days: float
) -> float:
    """That `count` of these cells are ever disturbed at once, if each is so in its own time."""
    from scipy.special import bdtrc

    share = np.minimum(disturbed_days / tested_days, 1).mean()
    looks = count * np.median(tested_days) / span_days
    return looks * bdtrc(count - 1, max(len(tested_days), count), share)


def _signs(hits: list[tuple[str, Disturbance]]) -> dict[str, dict[str, Disturbance]]:
    """Without a kind that only a few cells show."""
    signs = defaultdict[str, dict[str, Disturbance]](dict)
    for name, one in hits:
        signs[one.kind].setdefault(name, one)
    return {kind: own for kind, own in sorted(signs.items()) if len(own) >= FEWEST_CELLS}


def _cells(signs: dict[str, dict[str, Disturbance]]) -> set[str]:
    return {name for own in signs.values() for name in own}


def _is_first_check_up(
    signs: dict[str, dict[str, Disturbance]], timelines: dict[str, Timeline]
) -> bool:
    """A pause or a rise in capacity at one round cycle of every cell, too recent to recur."""
    shown = [one for own in signs.values() for one in own.values()]
    cycles = np.array([one.cycle for one in shown])
    round_cycle = _ROUND_CYCLES * round(np.median(cycles) / _ROUND_CYCLES)
    return bool(
        np.abs(cycles - round_cycle).max() <= _NEAR_CYCLES
        and "temperature" not in signs
        and not any(one.size < 0 for one in shown)
        and all(timelines[name].last_cycle <= 2 * cycles.max() for name in _cells(signs))
    )
