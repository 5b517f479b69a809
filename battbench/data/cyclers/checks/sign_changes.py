"""Finds where the current's sign changes its meaning, as in files of two kinds that were joined."""

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.checks.signs import per_cell_v, runs
from battbench.data.cyclers.options import flag

_WHOLE_SWING_V = 0.4
_LOADED_SHARE = 0.02
_HEAVY_SHARE = 0.1
_SAME_LOAD = 0.1
_FEWEST_ROWS = 5
_NOISE_V = 0.01


def undo_sign_changes(current_a: np.ndarray, voltage_v: np.ndarray, notes: list[Note]) -> None:
    """Turn round, in place, each stretch in which both charges and discharges go the wrong way."""
    voltage_v = per_cell_v(voltage_v)
    starts, stops = runs(current_a)
    swing_v = (voltage_v[stops - 1] - voltage_v[starts]) * np.sign(current_a[starts])
    if swing_v.min() > -_WHOLE_SWING_V:
        return
    mean_a = np.abs(np.add.reduceat(current_a, starts)) / (stops - starts)
    is_whole = (np.abs(swing_v) > _WHOLE_SWING_V) & (stops - starts >= _FEWEST_ROWS)
    peak_a = np.maximum.accumulate(mean_a * is_whole)
    is_whole &= mean_a > _LOADED_SHARE * peak_a
    is_heavy, is_wrong = (mean_a > _HEAVY_SHARE * peak_a)[is_whole], swing_v[is_whole] < 0
    starts, stops = starts[is_whole], stops[is_whole]
    # Under a load that eases, the voltage may truly go back.
    is_steady = np.abs(current_a[stops - 1]) > (1 - _SAME_LOAD) * np.abs(current_a[starts])
    turned, doubted = [], []
    stretches = np.flatnonzero(np.diff(is_wrong, prepend=False, append=False)).reshape(-1, 2)
    for first, end in stretches.tolist():
        if not first or not (is_steady & is_heavy)[first:end].any():
            continue
        if len(set(np.sign(current_a[starts[first:end]]))) < 2:
            doubted.append(starts[first])
            continue
        stop = len(current_a)
        if end < len(starts):
            stop = _seam(current_a, voltage_v, slice(starts[end - 1], stops[end]), -1)
        turned.append(
            (_seam(current_a, voltage_v, slice(starts[first - 1], stops[first]), 1), stop)
        )
    for start, stop in turned:
        current_a[start:stop] *= -1
    cure = f"if its sign is right, give {flag('current_sign', 'charge-positive')}"
    if turned:
        notes.append(
            Note.warning(
                "sign_change",
                f"the current's sign changes its meaning at data row {turned[0][0] + 1}, going by "
                f"the voltage: {sum(stop - start for start, stop in turned)} rows were turned "
                f"round; {cure}",
            )
        )
    if doubted:
        notes.append(
            Note.warning(
                "sign_change",
                f"the voltage moves against the current from data row {doubted[0] + 1}: if the "
                "sign changes its meaning there, cycles are wrong, so save the parts as two "
                f"files; {cure}",
            )
        )


def _seam(current_a: np.ndarray, voltage_v: np.ndarray, rows: slice, way: int) -> int:
    """The step at which the voltage stops following `way` times the current."""
    own_a, step_v = current_a[rows], np.diff(voltage_v[rows].astype(float))
    sign = way * np.sign(own_a) * (np.abs(own_a) > _LOADED_SHARE * np.abs(own_a).max())
    along_v = np.cumsum(np.append(0.0, step_v * sign[1:] * (sign[1:] == sign[:-1])))[:-1]
    leap = np.abs(np.diff(own_a)) / np.abs(own_a).max() + np.abs(step_v)
    return int(rows.start + 1 + np.where(along_v > along_v.max() - _NOISE_V, leap, -1).argmax())
