"""The charge moved between rows: by the integral of the current, and by the cycler's counters."""

from collections.abc import Callable, Iterator

import numpy as np

from battbench.base.notes import Note
from battbench.data.summarise import integrate

_BLOCK_ROWS = 2**17
_MARGIN_ROWS = 2
_UNLOGGED_REST = 10
"""An interval this many times the next, before a step's first row, was mostly an unlogged rest."""
_PAUSE = 50
_PAUSE_S = 600.0


def integrated_ah(time_s: np.ndarray, current_a: np.ndarray, notes: list[Note]) -> np.ndarray:
    """Signed, and without the time for which the test stood still."""
    pauses = 0
    moved_ah = np.empty(len(time_s), np.float32)
    for wide, inner, rows in _blocks(len(time_s)):
        now_a = current_a[wide]
        step_s = np.diff(time_s[wide], prepend=time_s[wide][0])
        block_ah = integrate(time_s[wide], now_a)
        long = np.flatnonzero(step_s[1:-1] > _UNLOGGED_REST * step_s[2:]) + 1
        long = long[(now_a[long] * now_a[long + 1] > 0) & (step_s[long + 1] > 0)]
        opening = now_a[long] * now_a[long - 1] <= 0
        usual_s = np.maximum(step_s[long - 1], step_s[long + 1])
        paused = ~opening & (step_s[long] > np.maximum(_PAUSE * usual_s, _PAUSE_S))
        pauses += int((paused & (long >= inner.start) & (long < inner.stop)).sum())
        cut = long[opening | paused]
        block_ah[cut] *= step_s[cut + 1] / step_s[cut]
        moved_ah[rows] = block_ah[inner]
    if pauses:
        notes.append(
            Note.info(
                "pauses", f"{pauses} long gaps in the log under load: taken as pauses of the test"
            )
        )
    return moved_ah


def counted_ah(
    counters: dict[str, np.ndarray], current_a: np.ndarray, expected_ah: np.ndarray
) -> np.ndarray | None:
    """Signed, from counters in Ah that may restart anywhere or never. None if there are none."""
    if not counters:
        return None
    moved_ah = np.empty(len(current_a), np.float32)
    for wide, inner, rows in _blocks(len(current_a)):
        way = np.sign(current_a[wide])
        # The last of a step's charge may be logged with the first row of the rest after it.
        way[1:] = np.where(way[1:] == 0, way[:-1], way[1:])
        turned = np.append(False, way[1:] != way[:-1])
        size_ah = np.abs(expected_ah[wide])
        gains = {
            role: _GAINS[role](counter[wide], size_ah, turned) for role, counter in counters.items()
        }
        if "discharge" in gains:
            gain_ah = np.where(way < 0, gains["discharge"], gains.get("charge", size_ah))
        else:
            gain_ah = next(iter(gains.values()))
        moved_ah[rows] = (way * np.where(np.isfinite(gain_ah), gain_ah, size_ah))[inner]
    moved_ah[0] = _before_the_first_row_ah(counters, current_a, moved_ah)
    return moved_ah


def _before_the_first_row_ah(
    counters: dict[str, np.ndarray], current_a: np.ndarray, moved_ah: np.ndarray
) -> float:
    """A log's first row may come one interval into a step, which the counter has counted."""
    way = np.sign(current_a[0])
    counter = counters.get("discharge" if way < 0 else "charge", next(iter(counters.values())))
    is_one_row = len(moved_ah) > 1 and abs(counter[0]) <= 1.5 * way * moved_ah[1]
    return float(way * abs(counter[0])) if is_one_row else 0.0


def mean_current_a(time_s: np.ndarray, steps_ah: np.ndarray) -> np.ndarray:
    """The mean current since the row before."""
    step_s = np.diff(time_s, prepend=np.inf)
    return (3600 * steps_ah / np.where(step_s > 0, step_s, np.inf)).astype(np.float32)


def net_steps_ah(counters: dict[str, np.ndarray]) -> np.ndarray | None:
    """Signed charge from counters that know the direction themselves, if there are such."""
    if not (counters.keys() >= {"charge", "discharge"} or counters.keys() & {"net", "increment"}):
        return None
    moved_ah = np.empty(len(next(iter(counters.values()))), np.float32)
    for wide, inner, rows in _blocks(len(moved_ah)):
        own = {role: counter[wide] for role, counter in counters.items()}
        if own.keys() >= {"charge", "discharge"}:
            steps_ah = _rise(np.abs(own["charge"])) - _rise(np.abs(own["discharge"]))
        elif "net" in own:
            steps_ah = np.where(own["net"] == 0, 0.0, np.diff(own["net"], prepend=own["net"][0]))
        else:
            steps_ah = own["increment"]
        moved_ah[rows] = np.where(np.isfinite(steps_ah), steps_ah, 0.0)[inner]
    return moved_ah


def _rise(counter: np.ndarray) -> np.ndarray:
    steps = np.diff(counter, prepend=counter[0])
    return np.where(steps < -counter, counter, np.maximum(steps, 0))


def _gain(counter: np.ndarray, expected_ah: np.ndarray, may_restart: np.ndarray) -> np.ndarray:
    """A counter went on or began again from zero: whichever is nearer to the integral."""
    went_on, began = np.abs(np.diff(counter, prepend=counter[0])), np.abs(counter)
    fell = np.append(False, began[1:] < began[:-1])
    restarted = (fell | may_restart) & (np.abs(began - expected_ah) < np.abs(went_on - expected_ah))
    return np.where(restarted, began, went_on)


def _one_way_gain(counter: np.ndarray, expected_ah: np.ndarray, turned: np.ndarray) -> np.ndarray:
    return _gain(counter, expected_ah, np.zeros_like(turned))


_GAINS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    "charge": _one_way_gain,
    "discharge": _one_way_gain,
    "capacity": _gain,
    "net": _gain,
    "increment": lambda counter, *_: np.abs(counter),
}


def _blocks(length: int) -> Iterator[tuple[slice, slice, slice]]:
    """Rows with their neighbours, their place among those, and the rows: this bounds memory."""
    for start in range(0, length, _BLOCK_ROWS):
        stop, left = min(start + _BLOCK_ROWS, length), max(start - _MARGIN_ROWS, 0)
        yield slice(left, stop + _MARGIN_ROWS), slice(start - left, stop - left), slice(start, stop)
