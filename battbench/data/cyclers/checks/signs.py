"""Makes charging current positive. The verdict rests on the first charge and discharge."""

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.options import flag
from battbench.errors import UserError

SWING_V = 0.1
"""A stretch of current that moves the voltage this far is a real charge or discharge."""
_CELL_V = 3.7
_FULL_SWING_V = 0.3
_REST_SHARE = 0.01
_JUDGED_ROWS = 15
_FEWEST_ROWS = 3
_JUDGED_RUNS = 50
_BLOCK_ROWS = 2**16
_HOLD_V = 0.005
_NEARLY_ALL = 0.9
_STEP_SHARE = 0.2
_LEAP_SHARE = 0.75
_FEWEST_STEPS = 20
_DRIVEN_ROWS = 300
_LONGEST_RUN = 2**21


def runs(current_a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each stretch of one sign of current starts and stops."""
    sign = (current_a > 0).view(np.int8) - (current_a < 0).view(np.int8)
    starts = np.concatenate([[0], np.flatnonzero(sign[1:] != sign[:-1]) + 1])
    return starts, np.append(starts[1:], len(sign))


def per_cell_v(voltage_v: np.ndarray) -> np.ndarray:
    """A pack's voltage as that of one of its cells, for which the rules' volts are meant."""
    first_v = float(np.median(voltage_v[:_JUDGED_ROWS]))
    in_series = round(first_v / _CELL_V)
    return voltage_v / in_series if in_series > 1 else voltage_v


def signed(
    current_a: np.ndarray,
    voltage_v: np.ndarray,
    mode: np.ndarray | None,
    counted_ah: np.ndarray | None,
    chosen: str,
    notes: list[Note],
    is_directed: bool = False,
) -> np.ndarray:
    """
    Args:
        mode: 1, 0 or -1 for each row, from the names of the steps.
        counted_ah: signed charge since the row before, from the counters.
        chosen: the option `current_sign`.
        is_directed: there is a counter for each direction, so they cannot share a wrong sign.
    """
    if chosen in ("charge-positive", "discharge-positive"):
        return current_a if chosen == "charge-positive" else -current_a
    loaded, voltage_v = loaded_rows(current_a), per_cell_v(voltage_v)
    if mode is not None and (mode == mode[0]).all() and _has_both_signs(current_a[loaded]):
        mode = None  # One name for the whole test, such as `discharge_test`, is no direction.
    for name, direction in (("names of the steps", mode), ("capacity counters", counted_ah)):
        if direction is None:
            continue
        on_charge = _early_sign(current_a, loaded & (direction > 0))
        on_discharge = _early_sign(current_a, loaded & (direction < 0))
        unsigned = on_charge == on_discharge or chosen == "unsigned"
        if on_discharge and (unsigned or (on_discharge > 0 and not on_charge)):
            notes.append(Note.info("current_sign", f"current has no sign: taken from the {name}"))
            return np.abs(current_a) * _carried(np.sign(direction).astype(np.int8))
        # A counter may share the current's convention, but the name of a step has none.
        if on_discharge > 0 and direction is mode:
            notes.append(
                Note.info(
                    "current_sign",
                    f"current is positive on discharge, going by the {name}: turned round",
                )
            )
            return -current_a
        if on_discharge and direction is mode:
            return current_a
        all_charge = on_charge > 0 and not on_discharge and (direction is mode or is_directed)
        if all_charge and chosen == "auto" and (direction[loaded] > 0).mean() > _NEARLY_ALL:
            return current_a
    if chosen == "unsigned":
        notes.append(
            Note.info(
                "current_sign", "current has no sign: taken from the rise and fall of the voltage"
            )
        )
        rise_v, fall_v = _gradual_moves_v(np.abs(current_a[loaded]), voltage_v[loaded])
        if rise_v < SWING_V < fall_v:
            return -np.abs(current_a)
        return np.abs(current_a) * _from_voltage(np.flatnonzero(loaded), voltage_v)
    return _by_voltage(current_a, voltage_v, loaded, notes)


def loaded_rows(current_a: np.ndarray) -> np.ndarray:
    """The rows whose current is more than noise beside the largest so far."""
    loaded = np.empty(len(current_a), dtype=bool)
    peak_a = 0.0
    for start in range(0, len(current_a), _BLOCK_ROWS):
        size_a = np.abs(current_a[start : start + _BLOCK_ROWS])
        peaks_a = np.maximum.accumulate(size_a) if size_a.max() > 1.01 * peak_a else peak_a
        loaded[start : start + _BLOCK_ROWS] = size_a > _REST_SHARE * np.maximum(peaks_a, peak_a)
        peak_a = max(peak_a, size_a.max())
    return loaded


def _has_both_signs(loaded_a: np.ndarray) -> bool:
    return len(loaded_a) > 0 and 1 - _NEARLY_ALL < (loaded_a > 0).mean() < _NEARLY_ALL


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
    current_a: np.ndarray, voltage_v: np.ndarray, loaded: np.ndarray, notes: list[Note]
) -> np.ndarray:
    """Charging raises the voltage, which shows a current that is reversed or has no sign."""
    starts, stops = runs(current_a)
    range_v = np.maximum.reduceat(voltage_v, starts) - np.minimum.reduceat(voltage_v, starts)
    real = np.logical_or.reduceat(loaded, starts) & (range_v > SWING_V) & (stops - starts > 2)
    seen = set()
    rises_v, falls_v = [0.0], [0.0]
    for start, stop in zip(starts[real][:_JUDGED_RUNS], stops[real], strict=False):
        seen.add(sign := np.sign(current_a[start]))
        rows = start + np.flatnonzero(loaded[start : min(stop, start + _LONGEST_RUN)])
        rise_v, fall_v = _gradual_moves_v(np.abs(current_a[rows]), sign * voltage_v[rows])
        rises_v.append(rise_v)
        falls_v.append(fall_v)
        if len(seen) > 1:
            break
    less_v, more_v = sorted((max(rises_v), max(falls_v)))
    if len(seen) == 1 and less_v > max(2 * SWING_V, 0.6 * more_v):
        raise UserError(
            "Its current has one sign while the voltage both rises and falls, and no column says "
            f"which rows are discharge. Name one with {flag('columns', 'mode=NAME')}, or have the "
            f"voltage decide with {flag('current_sign', 'unsigned')}."
        )
    follows = _follows_the_steps(current_a, voltage_v)
    if sum(falls_v) > sum(rises_v) + SWING_V if follows is None else not follows:
        notes.append(
            Note.warning(
                "current_sign",
                "the voltage moves against the current, so positive current was taken as "
                f"discharge; if it is not, give {flag('current_sign', 'charge-positive')}",
            )
        )
        return -current_a
    return current_a


def _gradual_moves_v(size_a: np.ndarray, voltage_v: np.ndarray) -> tuple[float, float]:
    """The largest rise and fall, without the leaps that say nothing of the direction.

    The voltage leaps where the current steps, and where a log has left out the charge.
    """
    if len(voltage_v) < 2:
        return 0.0, 0.0
    step_v = np.diff(voltage_v.astype(float))
    padded_v = np.pad(step_v, 1)
    beside_v = np.maximum(np.sign(step_v) * padded_v[:-2], np.sign(step_v) * padded_v[2:])
    is_lone = (beside_v < _HOLD_V) | (np.abs(step_v) > _LEAP_SHARE * np.ptp(voltage_v))
    is_lone &= np.abs(step_v) > _FULL_SWING_V
    is_stepped = np.abs(np.diff(size_a)) > _STEP_SHARE * np.maximum(size_a[1:], size_a[:-1])
    along_v = np.cumsum(np.append(0.0, np.where(is_lone | is_stepped, 0.0, step_v)))
    rise_v = (along_v - np.minimum.accumulate(along_v)).max()
    return float(rise_v), float((np.maximum.accumulate(along_v) - along_v).max())


def _follows_the_steps(current_a: np.ndarray, voltage_v: np.ndarray) -> bool | None:
    """Whether the voltage steps with the current, as in a drive cycle; None if that is unclear."""
    early_a = current_a[:_BLOCK_ROWS]
    step_a, step_v = np.diff(early_a), np.diff(voltage_v[:_BLOCK_ROWS])
    is_step = np.abs(step_a) > _STEP_SHARE * np.maximum.accumulate(np.abs(early_a))[1:]
    rows = np.flatnonzero(is_step & (np.abs(step_v) > _HOLD_V))[:_JUDGED_RUNS]
    if len(rows) < _FEWEST_STEPS or np.median(np.diff(rows)) > _DRIVEN_ROWS:
        return None
    agreeing = np.mean(step_a[rows] * step_v[rows] > 0)
    return bool(agreeing > 0.5) if max(agreeing, 1 - agreeing) >= _NEARLY_ALL else None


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
