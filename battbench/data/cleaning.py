"""Finds spikes and broken curves by rule.

Every verdict on a cycle rests on that cycle and earlier ones, so cleaning a whole record and then
cutting it gives the same view as cutting it first.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from statistics import median_high, median_low

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from battbench.base.notes import Note
from battbench.cell import Cell, Curves, Record
from battbench.errors import name_some

HISTORY_CYCLES = 5
CAPACITY_SPIKE = 0.05
"""Largest believable jump in capacity, as a share of the recent median."""
KNEE_FALLS, KNEE_GROWTH = 5, 2.5
"""In a knee this many falls follow on, each within this factor of the one before."""
RATE_CHANGE = 0.25
"""A discharge whose current differs from the recent median by this share is a check-up."""
LONGEST_CHECK_UP = 10
"""Another rate that lasts more cycles than this has become the usual one."""
GAP_CYCLES = 20
"""Over more unrecorded cycles than this, a cell may change by any amount."""
ANOTHER_RATE = "discharge at another rate"
RESISTANCE_SPIKE = 0.25
TEMPERATURE_SPIKE_C = 15.0
CURVE_REVERSAL = 0.02
"""Q(V) can only rise. The largest believable fall, as a share of nominal capacity."""
CURVE_JUMP = 0.03
"""Largest believable RMS distance from the recent median curve, as a share of nominal capacity."""
_COMPARED_POINTS = 40
_FORGIVEN_POINTS = 3


def clean(cell: Cell) -> Cell:
    """The cell without its spikes and broken curves, and with a note of each."""
    # Stored runs and rows name a data set by a digest of its cleaned cells, which must not change.
    is_users_own = cell.source in ("", "folder")
    record, found = clean_record(cell.record, cell.formation_cycles, spares_knees=is_users_own)
    notes = [
        Note.info(_code(fault), f"{fault} left out at {record.step} {name_some(map(str, cycles))}")
        for fault, cycles in found.items()
        if len(cycles)
    ]
    return replace(cell, record=record, notes=(*cell.notes, *notes))


def _code(fault: str) -> str:
    return "another_rate" if fault == ANOTHER_RATE else fault.replace(" ", "_")


def clean_record(
    record: Record, formation_cycles: int = 0, spares_knees: bool = False
) -> tuple[Record, dict[str, np.ndarray]]:
    """The cleaned record, and the cycles at which each kind of fault was found.

    Formation and ordinary cycles are no measure of each other, so each is judged by its own kind.
    """
    check_up, stage = _stages(record, formation_cycles)
    capacity_ah = np.where(check_up, np.nan, record.discharge_ah)
    spike = _outliers(capacity_ah, stage, share=CAPACITY_SPIKE)
    if spares_knees:
        spike &= ~_in_a_knee(capacity_ah, spike)
    unusable = check_up | spike
    found = {ANOTHER_RATE: record.cycle[check_up], "capacity spike": record.cycle[spike]}
    changes: dict = {"discharge_ah": np.where(unusable, np.nan, capacity_ah)}

    for name, fault, share, margin in (
        ("charge_ah", "charge spike", CAPACITY_SPIKE, 0.0),
        ("resistance_ohm", "resistance spike", RESISTANCE_SPIKE, 0.0),
        ("temperature_mean_c", "temperature spike", 0.0, TEMPERATURE_SPIKE_C),
        ("temperature_max_c", "peak temperature spike", 0.0, TEMPERATURE_SPIKE_C),
    ):
        if (values := getattr(record, name)) is not None:
            outlier = _outliers(values, stage, share, margin)
            changes[name] = np.where(outlier, np.nan, values)
            found[fault] = record.cycle[outlier & ~unusable]

    for name in ("discharge_curves", "charge_curves", "series"):
        if (table := getattr(record, name)) is None:
            continue
        table = _without(table, np.isin(table.cycle, record.cycle[unusable]))
        if isinstance(table, Curves):
            own_stage = stage[np.searchsorted(record.cycle, table.cycle).clip(max=len(stage) - 1)]
            broken = _broken(table, own_stage, record.nominal_ah)
            found[f"broken {name.removesuffix('_curves')} curve"] = table.cycle[broken]
            table = _without(table, broken)
        changes[name] = table
    return replace(record, **changes), found


def check_up_cycles(record: Record, formation_cycles: int = 0) -> np.ndarray:
    """The cycles after formation whose discharge ran at another rate than the usual one."""
    return record.cycle[_stages(record, formation_cycles)[0]]


def _stages(record: Record, formation_cycles: int) -> tuple[np.ndarray, np.ndarray]:
    """For each row, whether it is at another rate, and the number of its stage of the test.

    A stage begins after formation, after a gap in the record, and where a new rate has become the
    usual one. Each of a record's check-ups is a stage: any fall between two of them can be true.
    """
    check_up = np.zeros(len(record.cycle), dtype=bool)
    if record.check_ups:
        return check_up, np.arange(len(record.cycle))
    begins = np.diff(record.cycle, prepend=record.cycle[:1]) > GAP_CYCLES
    first = int(np.searchsorted(record.cycle, formation_cycles, "right")) if formation_cycles else 0
    begins[: first + 1] = True
    if record.discharge_a is not None:
        rows = first + np.flatnonzero(np.isfinite(record.discharge_a[first:]))
        check_up[rows], changed = _other_rates(record.discharge_a[rows])
        begins[rows] |= changed
    return check_up, np.cumsum(begins)


def _other_rates(rate_a: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which discharges are off the usual rate, and with which a new rate becomes the usual one."""
    other, changed = np.zeros((2, len(rate_a)), dtype=bool)
    if not len(rate_a) or rate_a.max() <= (1 + RATE_CHANGE) * rate_a.min():
        return other, changed
    usual_a: deque[float] = deque(maxlen=HISTORY_CYCLES)
    in_a_row = 0
    for row, now_a in enumerate(rate_a.tolist()):
        middle_a = (median_low(usual_a), median_high(usual_a)) if len(usual_a) > 1 else (now_a,)
        is_other = all(abs(now_a - one_a) > RATE_CHANGE * one_a for one_a in middle_a)
        in_a_row = in_a_row + 1 if is_other else 0
        if in_a_row > LONGEST_CHECK_UP:
            changed[row], in_a_row = True, 0
            usual_a.extend(rate_a[row - HISTORY_CYCLES : row])
        if in_a_row:
            other[row] = True
        else:
            usual_a.append(now_a)
    return other, changed


def _without(table: Curves, dropped: np.ndarray) -> Curves:
    # Selecting rows copies them, which a clean memory-mapped table can do without.
    return table.select(~dropped) if dropped.any() else table


def _recent_median(values: np.ndarray) -> np.ndarray:
    """For each row, the median of the rows just before it; NaN for the first two.

    One earlier value cannot say which of two is the odd one, so it takes two to judge a third.
    """
    padding = np.full((HISTORY_CYCLES, *values.shape[1:]), np.nan)
    windows = sliding_window_view(np.concatenate([padding, values[:-1]]), HISTORY_CYCLES, axis=0)
    count = np.minimum(np.arange(len(values)), HISTORY_CYCLES)
    ordered = np.sort(windows, axis=-1)
    rows = np.arange(len(values))
    low, high = ordered[rows, ..., (count - 1) // 2], ordered[rows, ..., count // 2]
    # With an even count, take whichever middle value is nearer, so that one odd first cycle
    # does not condemn the good ones after it.
    median = np.where(np.abs(values - low) < np.abs(values - high), low, high)
    median[:2] = np.nan
    return median


def _by_stage(stage: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    """`rows`, stage by stage, without the stages that are too short to judge anything in."""
    edges = np.flatnonzero(np.diff(stage[rows], prepend=-1, append=-1))
    return [rows[start:stop] for start, stop in pairwise(edges.tolist()) if stop - start > 2]


def _outliers(
    values: np.ndarray, stage: np.ndarray, share: float, margin: float = 0.0
) -> np.ndarray:
    outlier = np.zeros(len(values), dtype=bool)
    for rows in _by_stage(stage, np.flatnonzero(np.isfinite(values))):
        own = values[rows]
        if own.max() - own.min() > share * max(own.min(), 0) + margin:
            recent = _recent_median(own)
            jump, allowed = np.abs(own - recent), share * np.abs(recent) + margin
            far = _too_far(jump, allowed, lambda own=own: np.abs(_steps(own)))  # type: ignore[misc]
            outlier[rows] = _without_returns(own, far, allowed)
    return outlier


def _in_a_knee(capacity_ah: np.ndarray, spike: np.ndarray) -> np.ndarray:
    """The rows that end a run of falls, each much like the one before. A spike comes at once."""
    in_a_knee = np.zeros(len(spike), dtype=bool)
    known = np.flatnonzero(np.isfinite(capacity_ah))
    if not spike.any() or len(known) <= KNEE_FALLS:
        return in_a_knee
    falls_ah = sliding_window_view(-np.diff(capacity_ah[known]), KNEE_FALLS)
    earlier_ah, later_ah = falls_ah[:, :-1], falls_ah[:, 1:]
    is_smooth = (later_ah < KNEE_GROWTH * earlier_ah) & (earlier_ah < KNEE_GROWTH * later_ah)
    in_a_knee[known[KNEE_FALLS:]] = is_smooth.all(axis=1)
    return in_a_knee


def _without_returns(values: np.ndarray, far: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """A few odd cycles take over the recent median, but a return to the old level is sound."""
    for row in np.flatnonzero(far):
        before = slice(max(row - LONGEST_CHECK_UP - HISTORY_CYCLES, 0), row)
        if len(sound := values[before][~far[before]]) > HISTORY_CYCLES and far[before].any():
            far[row] = abs(values[row] - np.median(sound)) > allowed[row]
    return far


def _broken(curves: Curves, stage: np.ndarray, nominal_ah: float) -> np.ndarray:
    broken = _falls_back(curves.capacity_ah, CURVE_REVERSAL * nominal_ah)
    for rows in _by_stage(stage, np.flatnonzero(~broken)):
        broken[rows] = _jumps(curves, rows, CURVE_JUMP * nominal_ah)
    return broken


def _falls_back(capacity_ah: np.ndarray, allowed_ah: float) -> np.ndarray:
    # A running maximum is slow, and needless where all of a curve's falls add up to little.
    travelled_ah = np.abs(np.diff(capacity_ah, axis=1)).sum(axis=1)
    twice_fallen_ah = travelled_ah - (capacity_ah[:, -1] - capacity_ah[:, 0])
    suspect = ~(twice_fallen_ah <= allowed_ah)
    own_ah = capacity_ah[suspect]
    reversal_ah = (np.maximum.accumulate(own_ah, axis=1) - own_ah).max(axis=1)
    suspect[suspect] = ~(reversal_ah <= allowed_ah)
    return suspect


def _jumps(curves: Curves, rows: np.ndarray, allowed_ah: float) -> np.ndarray:
    start_v, end_v = curves.span_v[rows[0]]
    coarse_ah = curves.at(rows, np.linspace(start_v, end_v, _COMPARED_POINTS))
    if _distance(np.ptp(coarse_ah, axis=0, keepdims=True))[0] < allowed_ah:
        return np.zeros(len(rows), dtype=bool)  # No two of the curves are that far apart.
    jump_ah = _distance(coarse_ah - _recent_median(coarse_ah))
    return _too_far(jump_ah, allowed_ah, lambda: _distance(_steps(coarse_ah)))


def _distance(difference_ah: np.ndarray) -> np.ndarray:
    # Q(V) is vertical where a charge changes step, so a few points may differ by any amount.
    return np.sqrt(np.sort(difference_ah**2, axis=1)[:, :-_FORGIVEN_POINTS].mean(axis=1))


def _steps(values: np.ndarray) -> np.ndarray:
    return np.diff(values, axis=0, prepend=values[:1])


def _too_far(
    jump: np.ndarray, allowed: np.ndarray | float, steps: Callable[[], np.ndarray]
) -> np.ndarray:
    """The recent median lags three cycles behind a steady fall, which is no fault."""
    far = jump > allowed
    return jump > allowed + np.minimum(3 * _recent_median(steps()), allowed) if far.any() else far
