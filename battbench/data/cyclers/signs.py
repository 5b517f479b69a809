"""Makes charging current positive. The verdict rests on the first charge and discharge."""

from collections.abc import Iterator

import numpy as np

from battbench.data.cyclers.options import flag
from battbench.errors import UserError

Directions = Iterator[tuple[str, np.ndarray]]

SWING_V = 0.1
"""A stretch of current that moves the voltage this far is a real charge or discharge."""
_FULL_SWING_V = 0.3
_REST_SHARE = 0.01
_JUDGED_ROWS = 200
_JUDGED_RUNS = 3
_HOLD_V = 0.005


def runs(current_a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each stretch of one sign of current starts and stops."""
    sign = (current_a > 0).view(np.int8) - (current_a < 0).view(np.int8)
    starts = np.concatenate([[0], np.flatnonzero(sign[1:] != sign[:-1]) + 1])
    return starts, np.append(starts[1:], len(sign))


def signed(
    current_a: np.ndarray,
    voltage_v: np.ndarray,
    directions: Directions,
    chosen: str,
    notes: list[str],
) -> np.ndarray:
    """
    Args:
        directions: other columns' word on each row (1, 0 or -1), by name, best first.
        chosen: the option `current_sign`.
    """
    if chosen in ("charge-positive", "discharge-positive"):
        return current_a if chosen == "charge-positive" else -current_a
    for name, direction in directions:
        on_charge, on_discharge = (_early_sign(current_a, direction == way) for way in (1, -1))
        if on_discharge > 0 and on_charge < 0:
            notes.append(f"current is positive on discharge, going by {name}: turned round")
            return -current_a
        if on_discharge > 0 or on_charge < 0 or chosen == "unsigned":
            notes.append(f"current has no sign: taken from {name}")
            return np.abs(current_a) * _carried(direction)
        if on_discharge:
            return current_a
    if chosen == "unsigned":
        notes.append("current has no sign: taken from the rise and fall of the voltage")
        return np.abs(current_a) * _from_voltage(np.abs(current_a), voltage_v)
    return _by_voltage(current_a, voltage_v, notes)


def _early_sign(current_a: np.ndarray, rows: np.ndarray) -> float:
    """The sign of the current in the first stretch of `rows`, or 0 if there is none."""
    rows = rows & (current_a != 0)
    early = slice(start := int(rows.argmax()), start + _JUDGED_ROWS)
    return float(np.sign(current_a[early][rows[early]].sum()))


def _carried(direction: np.ndarray) -> np.ndarray:
    """A row that names no direction keeps the last one: a counter stands still on some rows."""
    starts, stops = runs(direction)
    ways = direction[starts]
    return np.repeat(np.where(ways == 0, np.append(1, ways[:-1]), ways), stops - starts).astype(
        np.int8
    )


def _by_voltage(current_a: np.ndarray, voltage_v: np.ndarray, notes: list[str]) -> np.ndarray:
    """Charging raises the voltage, which shows a current that is reversed or has no sign."""
    starts, stops = runs(current_a)
    range_v = np.maximum.reduceat(voltage_v, starts) - np.minimum.reduceat(voltage_v, starts)
    peak_a = np.maximum.reduceat(np.abs(current_a), starts)
    loaded = peak_a > _REST_SHARE * np.maximum.accumulate(peak_a)
    verdicts = []
    for run in np.flatnonzero(loaded & (range_v > SWING_V) & (stops - starts > 2))[:_JUDGED_RUNS]:
        rows = slice(starts[run], stops[run])
        sign = np.sign(current_a[starts[run]])
        rising_v = sign * voltage_v[rows][np.abs(current_a[rows]) > _REST_SHARE * peak_a[run]]
        rise_v = (rising_v - np.minimum.accumulate(rising_v)).max()
        fall_v = (np.maximum.accumulate(rising_v) - rising_v).max()
        both_ways = min(rise_v, fall_v) > max(_FULL_SWING_V, 0.6 * max(rise_v, fall_v))
        if max(rise_v, fall_v) > SWING_V:
            verdicts.append((sign, 0 if both_ways else np.sign(rise_v - fall_v)))
    agreement = [verdict for _, verdict in verdicts]
    one_sign = len({sign for sign, _ in verdicts}) == 1
    if one_sign and (0 in agreement or len(set(agreement)) > 1):
        raise UserError(
            "Its current has one sign while the voltage both rises and falls, and no column says "
            f"which rows are discharge. Name one with {flag('columns', 'mode=NAME')}, or have the "
            f"voltage decide with {flag('current_sign', 'unsigned')}."
        )
    if sum(agreement) < 0:
        notes.append(
            "the voltage falls while the current is positive, so that was taken as discharge; "
            f"if it is not, give {flag('current_sign', 'charge-positive')}"
        )
        return -current_a
    return current_a


def _from_voltage(size_a: np.ndarray, voltage_v: np.ndarray) -> np.ndarray:
    """The direction turns where the loaded voltage retreats by half of its range so far."""
    loaded = np.flatnonzero(size_a > _REST_SHARE * np.maximum.accumulate(size_a))
    direction = np.zeros(len(size_a), np.int8)
    loaded_v = voltage_v[loaded]
    range_v = np.maximum.accumulate(loaded_v) - np.minimum.accumulate(loaded_v)
    way = start = turn = 0
    extreme_v = float(loaded_v[0]) if len(loaded) else 0.0
    for row, (now_v, seen_v) in enumerate(zip(loaded_v.tolist(), range_v.tolist(), strict=True)):
        if not way:
            if abs(now_v - extreme_v) > SWING_V:
                way, extreme_v, turn = (1 if now_v > extreme_v else -1), now_v, row
        elif way * (now_v - extreme_v) > -_HOLD_V:
            extreme_v, turn = way * max(way * now_v, way * extreme_v), row
        elif abs(now_v - extreme_v) > max(_FULL_SWING_V, seen_v / 2):
            direction[loaded[start : turn + 1]] = way
            way, start, extreme_v, turn = -way, turn + 1, now_v, row
    direction[loaded[start:]] = way or 1
    return direction
