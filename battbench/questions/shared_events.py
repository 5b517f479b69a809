"""Days on which more cells were disturbed than chance allows, as by a chamber's fault."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from battbench.questions.disturbances import Disturbance

FEWEST_CELLS = 3
_CHANCE = 0.01
"""Of one false event in a whole test, if its cells were disturbed independently."""
_SLACK_DAYS = 0.25
_STEPS_A_DAY = 4
_ROUND_CYCLES, _NEAR_CYCLES = 25, 2


class Timeline(NamedTuple):
    """One cell's time on test, in days since 1970, and what disturbed it."""

    first_day: float
    last_day: float
    last_cycle: int
    disturbances: list[Disturbance]


class SharedEvent(NamedTuple):
    """`hits` has what each cell showed, by its place. `on_test` counts the cells that day."""

    day: float
    hits: dict[int, list[Disturbance]]
    on_test: int


def find_shared_events(timelines: dict[int, Timeline]) -> Iterator[SharedEvent]:
    from scipy.special import bdtrc

    found = [(place, one) for place, own in timelines.items() for one in own.disturbances]
    if len(found) < FEWEST_CELLS:
        return
    place = np.array([place for place, _ in found])
    start = np.array([one.after - _SLACK_DAYS for _, one in found])
    stop = np.array([max(one.by, one.after) + _SLACK_DAYS for _, one in found])
    first, last = np.array([own[:2] for own in timelines.values()]).T
    disturbed = np.array([_disturbed_share(own) for own in timelines.values()])

    is_left = np.ones(len(found), bool)
    while is_left.sum() >= FEWEST_CELLS:
        starts, stops = np.sort(start[is_left]), np.sort(stop[is_left])
        at_once = np.searchsorted(starts, starts, "right") - np.searchsorted(stops, starts)
        if at_once.max() < FEWEST_CELLS:
            return
        moment = starts[at_once.argmax()]
        is_hit = is_left & (start <= moment) & (moment <= stop)
        count = len(set(place[is_hit]))
        on_test = (first - _SLACK_DAYS <= moment) & (moment <= last + _SLACK_DAYS)
        looks = np.median((last - first)[on_test]) / np.median((stop - start)[is_hit])
        chance = (
            looks * count * bdtrc(count - 1, max(on_test.sum(), count), disturbed[on_test].mean())
        )
        if count >= FEWEST_CELLS and chance < _CHANCE:
            # Cells feel one fault at slightly different times.
            is_hit = is_left & (start <= moment + 1) & (moment - 1 <= stop)
            hits: dict[int, list[Disturbance]] = {}
            for row in np.flatnonzero(is_hit):
                hits.setdefault(int(place[row]), []).append(found[row][1])
            if not _is_first_check_up(hits, timelines):
                day = float(np.quantile(stop[is_hit], 0.25, method="lower")) - _SLACK_DAYS
                yield SharedEvent(day, hits, max(int(on_test.sum()), len(hits)))
        is_left &= ~is_hit


def _disturbed_share(timeline: Timeline) -> float:
    """The chance that a moment falls in one of its disturbances."""
    spans = {(one.after, one.by) for one in timeline.disturbances}
    days = sum(max(by - after, 0) + 2 * _SLACK_DAYS for after, by in spans)
    return min(days / max(timeline.last_day - timeline.first_day, _SLACK_DAYS), 1.0)


def _is_first_check_up(hits: dict[int, list[Disturbance]], timelines: dict[int, Timeline]) -> bool:
    """No fall in capacity, at one round cycle in every cell, and too recent to have recurred."""
    shown = [one for own in hits.values() for one in own]
    cycles = np.array([one.cycle for one in shown])
    round_cycle = _ROUND_CYCLES * round(np.median(cycles) / _ROUND_CYCLES)
    return bool(
        np.abs(cycles - round_cycle).max() <= _NEAR_CYCLES
        and not any(
            one.kind != "pause" and (one.size < 0 or one.kind != "capacity") for one in shown
        )
        and all(timelines[place].last_cycle <= 2 * cycles.max() for place in hits)
    )
