"""Makes charging current positive. The verdict rests on the first charge and discharge."""

import numpy as np

from battbench.data.cyclers.options import flag
from battbench.errors import UserError

SWING_V = 0.1
"""A stretch of current that moves the voltage this far is a real charge or discharge."""
_FULL_SWING_V = 0.3
_REST_SHARE = 0.01
_JUDGED_ROWS = 15
_FEWEST_ROWS = 3
_JUDGED_RUNS = 50
_BLOCK_ROWS = 2**16
_HOLD_V = 0.005


def runs(current_a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each stretch of one sign of current starts and stops."""
    sign = (current_a > 0).view(np.int8) - (current_a < 0).view(np.int8)
    starts = np.concatenate([[0], np.flatnonzero(sign[1:] != sign[:-1]) + 1])
    return starts, np.append(starts[1:], len(sign))


def signed(
    current_a: np.ndarray,
    voltage_v: np.ndarray,
    mode: np.ndarray | None,
    counted_ah: np.ndarray | None,
    chosen: str,
    notes: list[str],
) -> np.ndarray:
    """
    Args:
        mode: 1, 0 or -1 for each row, from the names of the steps.
        counted_ah: signed charge since the row before, from the counters.
        chosen: the option `current_sign`.
    """
    if chosen in ("charge-positive", "discharge-positive"):
        return current_a if chosen == "charge-positive" else -current_a
    loaded = _loaded(current_a)
    for name, direction in (("names of the steps", mode), ("capacity counters", counted_ah)):
        if direction is None:
            continue
        on_charge = _early_sign(current_a, loaded & (direction > 0))
        on_discharge = _early_sign(current_a, loaded & (direction < 0))
        unsigned = on_charge == on_discharge or chosen == "unsigned"
        if on_discharge and (unsigned or (on_discharge > 0 and not on_charge)):
            notes.append(f"current has no sign: taken from the {name}")
            return np.abs(current_a) * _carried(np.sign(direction).astype(np.int8))
        # A counter may share the current's convention, but the name of a step has none.
        if on_discharge > 0 and direction is mode:
            notes.append(f"current is positive on discharge, going by the {name}: turned round")
            return -current_a
        if on_discharge and direction is mode:
            return current_a
    if chosen == "unsigned":
        notes.append("current has no sign: taken from the rise and fall of the voltage")
        return np.abs(current_a) * _from_voltage(np.flatnonzero(loaded), voltage_v)
    return _by_voltage(current_a, voltage_v, loaded, notes)


def _loaded(current_a: np.ndarray) -> np.ndarray:
    """The rows whose current is more than noise beside the largest so far."""
    loaded = np.empty(len(current_a), dtype=bool)
    peak_a = 0.0
    for start in range(0, len(current_a), _BLOCK_ROWS):
        size_a = np.abs(current_a[start : start + _BLOCK_ROWS])
        peaks_a = np.maximum.accumulate(size_a) if size_a.max() > 1.01 * peak_a else peak_a
        loaded[start : start + _BLOCK_ROWS] = size_a > _REST_SHARE * np.maximum(peaks_a, peak_a)
        peak_a = max(peak_a, size_a.max())
    return loaded


def _early_sign(current_a: np.ndarray, rows: np.ndarray) -> float:
    """The sign of the current in the first of `rows`, or 0 if they are too few to go by."""
    early_a = current_a[np.flatnonzero(rows)[:_JUDGED_ROWS]]
    return float(np.sign(early_a.sum())) if len(early_a) >= _FEWEST_ROWS else 0.0


def _carried(direction: np.ndarray) -> np.ndarray:
    """A row that names no direction keeps the last one: a counter stands still on some rows."""
    starts, stops = runs(direction)
    ways = direction[starts]
    return np.repeat(np.where(ways == 0, np.append(1, ways[:-1]), ways), stops - starts).astype(
        np.int8
    )


def _by_voltage(
    current_a: np.ndarray, voltage_v: np.ndarray, loaded: np.ndarray, notes: list[str]
) -> np.ndarray:
    """Charging raises the voltage, which shows a current that is reversed or has no sign."""
    starts, stops = runs(current_a)
    range_v = np.maximum.reduceat(voltage_v, starts) - np.minimum.reduceat(voltage_v, starts)
    real = np.logical_or.reduceat(loaded, starts) & (range_v > SWING_V) & (stops - starts > 2)
    seen = set()
    rises_v, falls_v = [0.0], [0.0]
    for start, stop in zip(starts[real][:_JUDGED_RUNS], stops[real], strict=False):
        seen.add(sign := np.sign(current_a[start]))
        along_v = sign * voltage_v[start:stop][loaded[start:stop]]
        rises_v.append((along_v - np.minimum.accumulate(along_v)).max())
        falls_v.append((np.maximum.accumulate(along_v) - along_v).max())
        if len(seen) > 1:
            break
    less_v, more_v = sorted((max(rises_v), max(falls_v)))
    if len(seen) == 1 and less_v > max(2 * SWING_V, 0.6 * more_v):
        raise UserError(
            "Its current has one sign while the voltage both rises and falls, and no column says "
            f"which rows are discharge. Name one with {flag('columns', 'mode=NAME')}, or have the "
            f"voltage decide with {flag('current_sign', 'unsigned')}."
        )
    if sum(falls_v) > sum(rises_v) + SWING_V:
        notes.append(
            "the voltage moves against the current, so positive current was taken as discharge; "
            f"if it is not, give {flag('current_sign', 'charge-positive')}"
        )
        return -current_a
    return current_a


def _from_voltage(loaded: np.ndarray, voltage_v: np.ndarray) -> np.ndarray:
    """The direction turns where the loaded voltage retreats by half of its range so far."""
    direction = np.zeros(len(voltage_v), np.int8)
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
