"""Finds the discharges in a time series: all that is drawn between two charges."""

from itertools import pairwise

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.checks.signs import SWING_V, per_cell_v, runs
from battbench.data.cyclers.cycling.regeneration import joined_over_pulses

PULSE_SHARE = 0.02
"""A reversal that moves less than this share of a recent charge or discharge is a pulse."""
PULSE_S = 120.0
"""Until a full leg has run, so is one this brief, unless the voltage makes a whole swing."""
REST_SHARE = 0.002
_OPENING_SHARE = 0.001
_RECENT_LEGS = 20
_PULSES_IN_A_LEG = 20
_WHOLE_SWING_V = 0.4
_LEAP_V = 0.2
_NEAR_THE_TOP = 0.15
_AT_THE_TOP = 0.02
_SAME_LOAD = 0.1
_SHORTEST_S = 300.0
_AT_THE_LIMIT_V = 0.03


def find_discharges(values: dict[str, np.ndarray], notes: list[Note]) -> list[tuple[int, int]]:
    """The row at which each discharge starts, and the one before which it stops."""
    values = values | {"voltage": per_cell_v(values["voltage"])}
    legs = joined_over_pulses(values, _legs(values), notes)
    pieces = [piece for leg in legs for piece in _between_unlogged_charges(values, *leg)]
    if unlogged := len(pieces) - len(legs):
        notes.append(
            Note.info(
                "unlogged_charges",
                f"the voltage leaps back to full {unlogged} times with no charge in the log: each "
                "was taken to begin a discharge",
            )
        )
    return [_under_load(values["current"], *piece) for piece in pieces]


def _legs(values: dict[str, np.ndarray]) -> list[tuple[int, int]]:
    """From each peak of the net charge to the next trough."""
    current_a, voltage_v = values["current"], values["voltage"]
    starts, stops = runs(current_a)
    before = np.maximum(starts - 1, 0)
    moved_ah = np.add.reduceat(values["integrated"], starts).astype(float)
    swing_v = (voltage_v[stops - 1] - voltage_v[before]) * np.sign(moved_ah)
    # Until the first real step there is nothing else to tell a rest's noise by.
    real = (swing_v > SWING_V) & (stops - starts > 2)
    first_real = int(real.argmax()) if real.any() else int(np.abs(moved_ah).argmax())
    noise_ah = _OPENING_SHARE * abs(moved_ah[first_real])
    is_whole = (voltage_v[stops - 1] - voltage_v[starts]) * np.sign(moved_ah) > _WHOLE_SWING_V
    is_whole &= np.abs(current_a[stops - 1]) < (1 + _SAME_LOAD) * np.abs(current_a[starts])
    mean_a = np.abs(np.add.reduceat(current_a, starts)) / (stops - starts)
    brief_ah = np.where(is_whole, 0.0, mean_a * PULSE_S / 3600)

    label = values["cycle"][stops - 1] if "cycle" in values else np.zeros(len(stops))
    end_v = voltage_v[stops - 1]
    last_runs: dict[int, int] = {}

    def is_own_cycle(run: int, way: int) -> bool:
        """However little it moves, it has a new label and runs to the last such leg's limit."""
        last = last_runs.get(way, run)
        is_at_limit = abs(end_v[run] - end_v[last]) < _AT_THE_LIMIT_V
        return bool(is_whole[run] and label[run] > label[last] and is_at_limit)

    found: list[tuple[int, int]] = []
    legs_ah: list[float] = []
    way = start = stop = turn = 0
    leg_ah = back_ah = pulse_ah = 0.0
    for run in np.flatnonzero(moved_ah).tolist():
        step_ah = float(moved_ah[run])
        if not way:
            if abs(step_ah) > noise_ah:
                way, leg_ah = (1 if step_ah > 0 else -1), abs(step_ah)
                start, stop, last_runs[way] = starts[run], stops[run], run
            continue
        if back_ah == 0:
            turn, pulse_ah = starts[run], 0.0
        back_ah -= way * step_ah
        if way * step_ah < 0:
            pulse_ah = 0.0 if is_whole[run] else max(pulse_ah, brief_ah[run])
        if back_ah <= 0:
            leg_ah, back_ah, stop = leg_ah - back_ah, 0.0, stops[run]
            last_runs[way] = run if is_whole[run] else last_runs.get(way, run)
        elif (way * step_ah < 0 and is_own_cycle(run, -way)) or not _is_pulse(
            back_ah, pulse_ah if way < 0 or not legs_ah else 0.0, legs_ah, leg_ah
        ):
            if way < 0:
                found.append((start, stop))
            legs_ah.append(leg_ah)
            start = starts[run] if abs(step_ah) > 0.9 * back_ah else turn
            way, stop, leg_ah, back_ah = -way, stops[run], back_ah, 0.0
            last_runs[way] = run
    if way < 0:
        found.append((start, stop))
    return found


def _is_pulse(back_ah: float, brief_ah: float, legs_ah: list[float], now_ah: float) -> bool:
    recent_ah = sorted([*legs_ah[-_RECENT_LEGS:], now_ah])
    # The largest leg; but the second once there are a few, since a glitch may be any size.
    if back_ah <= PULSE_SHARE * recent_ah[-2 if len(recent_ah) > 2 else -1]:
        return True
    has_full_leg = max(legs_ah[-_RECENT_LEGS:], default=0.0) > _PULSES_IN_A_LEG * brief_ah
    return back_ah <= brief_ah and not has_full_leg


def _between_unlogged_charges(
    values: dict[str, np.ndarray], start: int, stop: int
) -> list[tuple[int, int]]:
    """Some logs hold the discharges alone. No charge flows over the leap from one to the next."""
    pieces = []
    for row in (
        start + 1 + np.flatnonzero(np.diff(values["voltage"][start:stop]) > _LEAP_V)
    ).tolist():
        if _is_recharged(values, start, row) and (values["current"][row:stop] < 0).any():
            pieces.append((start, row))
            start, step_s = row, np.diff(values["time"][row - 1 : row + 2])
            if step_s[0] > 1.5 * step_s[-1]:
                values["integrated"][row] = 0.0
    if not pieces or "cycle" not in values:
        return [*pieces, (start, stop)]
    limit_v = _loaded_end_v(values, *pieces[0])
    return [
        own for piece in (*pieces, (start, stop)) for own in _by_labels(values, *piece, limit_v)
    ]


def _by_labels(
    values: dict[str, np.ndarray], start: int, stop: int, limit_v: float
) -> list[tuple[int, int]]:
    """After a poor charge the voltage hardly leaps, but each label runs to the limit."""
    edges = [
        start,
        *(start + 1 + np.flatnonzero(np.diff(values["cycle"][start:stop]) > 0)).tolist(),
        stop,
    ]
    is_whole = [
        abs(_loaded_end_v(values, *own) - limit_v) < _AT_THE_LIMIT_V for own in pairwise(edges)
    ]
    cuts = [row for row, both in zip(edges[1:], pairwise(is_whole), strict=False) if all(both)]
    return list(pairwise([start, *cuts, stop]))


def _loaded_end_v(values: dict[str, np.ndarray], start: int, stop: int) -> float:
    if not (values["current"][start:stop] < 0).any():
        return np.nan
    return float(values["voltage"][_under_load(values["current"], start, stop)[1] - 1])


def _is_recharged(values: dict[str, np.ndarray], start: int, row: int) -> bool:
    """Whether the voltage is back at its top on `row`, and not because the load was lifted."""
    current_a, voltage_v = values["current"], values["voltage"]
    leap_v = voltage_v[row] - voltage_v[max(row - 3, 0) : row].max()
    if row - start < 3 or leap_v < _LEAP_V / 2:
        return False
    around_a = current_a[row - 3 : row + 1]
    if leap_v < voltage_v[start] - voltage_v[row] and not _is_one_load(around_a):
        return False
    drawn_a, peak_a = -current_a[start:row], -current_a[start:row].min()
    if current_a[row] >= _SAME_LOAD * peak_a or peak_a <= 0:
        return False
    loaded_v = voltage_v[start:row][drawn_a > peak_a / 2]
    range_v = max(np.ptp(loaded_v), SWING_V)
    is_lifted = current_a[row] - current_a[row - 2 : row].min() > _SAME_LOAD * peak_a
    top_v = voltage_v[max(start - is_lifted, 0) : row].max()
    short_of_top = (top_v - voltage_v[row]) / range_v
    is_long = values["time"][row - 1] - values["time"][start] > _SHORTEST_S
    is_whole = is_long and range_v > _WHOLE_SWING_V
    if is_whole and leap_v > _WHOLE_SWING_V and _is_one_load(around_a):
        return True
    if "cycle" in values and values["cycle"][row] > values["cycle"][row - 1]:
        return bool(short_of_top < _NEAR_THE_TOP and (is_whole or not is_lifted))
    if not is_lifted:
        return bool(short_of_top < _NEAR_THE_TOP and is_whole)
    # With the load lifted, only a return to the voltage of the rest before it shows a charge.
    is_steady = np.median(drawn_a) > (1 - _SAME_LOAD) * peak_a
    return bool(short_of_top < _AT_THE_TOP and is_whole and is_steady)


def _is_one_load(current_a: np.ndarray) -> bool:
    """Whether the last current draws at least as much as those before it."""
    return bool(current_a.max() < 0 and current_a[-1] < (1 - _SAME_LOAD) * current_a.min())


def _under_load(current_a: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    drawn_a = current_a[start:stop]
    loaded = drawn_a <= REST_SHARE * drawn_a.min()
    return int(start + loaded.argmax()), int(stop - loaded[::-1].argmax())
