"""Finds the few readings that a sensor got wrong: far from their neighbours, in one channel."""

from collections.abc import Iterator

import numpy as np

LONGEST_ROWS = 4
"""A channel that is wrong for longer has gone dead, which is named and not mended."""
_LEAP_V = 1.5
_OVER_A_STEADY_CURRENT = 100.0
_OVER_ANY_CURRENT = 20.0
_STILL_V = 1e-3
_BLOCK_ROWS = 2**17

Run = tuple[int, int]
"""The first wrong row, and the first sound one after it."""


def mend(column: np.ndarray, runs: list[Run]) -> None:
    """Give each run, in place, the reading before it; or at the file's start the one after."""
    for start, stop in runs:
        column[start:stop] = column[start - 1 if start else stop]


def mend_counter(counter_ah: np.ndarray, time_s: np.ndarray, current_a: np.ndarray | None) -> int:
    """Fill in, in place, the rows on which it reads 0 without restarting; and count them."""
    is_zero = counter_ah == 0
    edges = 1 + np.flatnonzero(is_zero[1:] != is_zero[:-1])[int(is_zero[0]) :]
    starts, stops = edges[: len(edges) // 2 * 2].reshape(-1, 2).T
    before_ah, after_ah = counter_ah[starts - 1], counter_ah[stops]
    if current_a is None:
        one_row_ah = counter_ah[np.minimum(stops + 1, len(counter_ah) - 1)] - after_ah
    else:
        one_row_ah = current_a[stops] * (time_s[stops] - time_s[stops - 1]) / 3600
    # After a restart it would hold the charge of one row.
    goes_on = np.abs(after_ah) > 2 * np.maximum(np.abs(after_ah - before_ah), np.abs(one_row_ah))
    is_wrong = goes_on & (stops - starts <= LONGEST_ROWS)
    for start, stop in zip(starts[is_wrong], stops[is_wrong], strict=True):
        rows = slice(start - 1, stop + 1)
        counter_ah[rows] = np.linspace(counter_ah[start - 1], counter_ah[stop], stop - start + 2)
    return int((stops - starts)[is_wrong].sum())


def voltage_glitches(current_a: np.ndarray, voltage_v: np.ndarray) -> list[Run]:
    """The voltage leaps away and back, to 0 or under a steady current."""
    found = _at_the_ends(voltage_v)
    for block in _blocks(len(voltage_v)):
        leaps = block.start + 1 + np.flatnonzero(np.abs(np.diff(voltage_v[block])) > _LEAP_V)
        starts, stops = leaps[:-1], leaps[1:]
        before_v, before_a = voltage_v[starts - 1], current_a[starts - 1]
        is_far = np.abs(voltage_v[starts] - before_v) > np.maximum(
            5 * np.abs(voltage_v[stops] - before_v), np.abs(before_v) / 2
        )
        is_steady = np.abs(current_a[starts] - before_a) <= np.abs(before_a) / 2
        is_wrong = is_far & (is_steady | (voltage_v[starts] == 0))
        is_wrong &= stops - starts <= LONGEST_ROWS
        found += zip(starts[is_wrong].tolist(), stops[is_wrong].tolist(), strict=True)
    return _apart(found)


def _at_the_ends(voltage_v: np.ndarray) -> list[Run]:
    """A logger's first or last row may hold 0, or an overflow, in place of a reading."""
    found = []
    for row, beside in ((0, 1), (len(voltage_v) - 1, len(voltage_v) - 2)):
        own_v, beside_v = voltage_v[row], voltage_v[beside % len(voltage_v)]
        if beside_v > _LEAP_V and (own_v == 0 or abs(own_v) > 10 * beside_v):
            found.append((row, row + 1))
    return found


def current_glitches(current_a: np.ndarray, voltage_v: np.ndarray) -> list[Run]:
    """The current leaps far beyond its size and back, and the voltage shows nothing of it."""
    found: list[Run] = []
    peak_a = 0.0
    for block in _blocks(len(current_a)):
        size_a = np.abs(current_a[block])
        starts, stops = _unfelt_leaps(size_a, voltage_v[block])
        before_a, after_a, leap_a = size_a[starts - 1], size_a[stops], size_a[starts]
        if len(starts):
            for length in range(LONGEST_ROWS):
                size_a[(starts + length)[starts + length < stops]] = 0
            so_far_a = np.maximum(np.maximum.accumulate(size_a)[starts], peak_a)
            is_steady = np.abs(after_a - before_a) < before_a / 50
            is_wrong = is_steady & (leap_a > _OVER_A_STEADY_CURRENT * before_a)
            is_wrong |= (so_far_a > 0) & (leap_a > _OVER_ANY_CURRENT * so_far_a)
            rows = block.start + np.c_[starts, stops][is_wrong]
            found += [(start, stop) for start, stop in rows.tolist()]
        peak_a = max(peak_a, size_a[:_BLOCK_ROWS].max())
    return _apart(found)


def _unfelt_leaps(size_a: np.ndarray, voltage_v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where brief leaps of the current start and stop, over which the voltage keeps its course."""
    starts = 2 + np.flatnonzero(size_a[2:-1] > _OVER_ANY_CURRENT * size_a[1:-2])
    ahead = np.minimum(starts[:, None] + np.arange(LONGEST_ROWS + 1), len(size_a) - 1)
    is_back = size_a[ahead] < size_a[starts, None] / _OVER_ANY_CURRENT
    stops = starts + is_back.argmax(axis=1)
    steps_v = np.where(ahead <= stops[:, None], voltage_v[ahead] - voltage_v[ahead - 1], 0)
    # A real pulse would stand out from the voltage's own steps, and turn it round.
    usual_v = np.abs(voltage_v[starts - 1] - voltage_v[starts - 2])
    is_still = np.abs(steps_v).max(axis=1, initial=0) < 2 * usual_v + _STILL_V
    is_even = steps_v[:, 0] * (voltage_v[stops] - voltage_v[stops - 1]) > -(_STILL_V**2)
    is_unfelt = (stops > starts) & is_still & is_even
    return starts[is_unfelt], stops[is_unfelt]


def _blocks(length: int) -> Iterator[slice]:
    """They bound memory, and overlap by a glitch and its neighbours."""
    for start in range(0, length, _BLOCK_ROWS):
        yield slice(start, start + _BLOCK_ROWS + LONGEST_ROWS + 2)


def _apart(runs: list[Run]) -> list[Run]:
    """The sound rows between two glitches look like a third, and blocks find some twice."""
    kept: list[Run] = []
    for start, stop in sorted(runs):
        if not kept or start > kept[-1][1]:
            kept.append((start, stop))
    return kept
