"""Finds spikes and broken curves by rule.

Every verdict on a cycle rests on that cycle and earlier ones, so cleaning a whole record and then
cutting it gives the same view as cutting it first.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from battbench.cell import Cell, Curves, Record
from battbench.errors import name_some

HISTORY_CYCLES = 5
CAPACITY_SPIKE = 0.05
"""Largest believable jump in capacity, as a share of the recent median."""
RATE_CHANGE = 0.25
"""A discharge whose current differs from the recent median by this share is a check-up."""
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
    record, found = clean_record(cell.record)
    notes = [
        f"{fault} left out at cycle {name_some(map(str, cycles))}"
        for fault, cycles in found.items()
        if len(cycles)
    ]
    return replace(cell, record=record, notes=(*cell.notes, *notes))


def clean_record(record: Record) -> tuple[Record, dict[str, np.ndarray]]:
    """The cleaned record, and the cycles at which each kind of fault was found."""
    check_up = _outliers(record.discharge_a, len(record.cycle), share=RATE_CHANGE)
    capacity_ah = np.where(check_up, np.nan, record.discharge_ah)
    spike = _outliers(capacity_ah, len(record.cycle), share=CAPACITY_SPIKE)
    unusable = check_up | spike
    found = {"discharge at another rate": record.cycle[check_up]}
    found["capacity spike"] = record.cycle[spike]
    changes: dict = {"discharge_ah": np.where(unusable, np.nan, capacity_ah)}

    for name, fault, share, margin in (
        ("charge_ah", "charge spike", CAPACITY_SPIKE, 0.0),
        ("resistance_ohm", "resistance spike", RESISTANCE_SPIKE, 0.0),
        ("temperature_mean_c", "temperature spike", 0.0, TEMPERATURE_SPIKE_C),
        ("temperature_max_c", "peak temperature spike", 0.0, TEMPERATURE_SPIKE_C),
    ):
        if (values := getattr(record, name)) is not None:
            outlier = _outliers(values, len(values), share, margin)
            changes[name] = np.where(outlier, np.nan, values)
            found[fault] = record.cycle[outlier & ~unusable]

    for name in ("discharge_curves", "charge_curves", "series"):
        if (table := getattr(record, name)) is None:
            continue
        table = _without(table, np.isin(table.cycle, record.cycle[unusable]))
        if isinstance(table, Curves):
            broken = _broken(table, record.nominal_ah)
            found[f"broken {name.removesuffix('_curves')} curve"] = table.cycle[broken]
            table = _without(table, broken)
        changes[name] = table
    return replace(record, **changes), found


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


def _outliers(
    values: np.ndarray | None, length: int, share: float, margin: float = 0.0
) -> np.ndarray:
    outlier = np.zeros(length, dtype=bool)
    if values is not None and (known := np.isfinite(values)).any():
        lowest, highest = values[known].min(), values[known].max()
        if highest - lowest <= share * max(lowest, 0) + margin:
            return outlier
        recent = _recent_median(values[known])
        jump, allowed = np.abs(values[known] - recent), share * np.abs(recent) + margin
        outlier[known] = _too_far(jump, allowed, lambda: np.abs(_steps(values[known])))
    return outlier


def _broken(curves: Curves, nominal_ah: float) -> np.ndarray:
    capacity_ah = curves.capacity_ah
    reversal_ah = (np.maximum.accumulate(capacity_ah, axis=1) - capacity_ah).max(axis=1)
    broken = ~(reversal_ah <= CURVE_REVERSAL * nominal_ah)
    if len(rows := np.flatnonzero(~broken)):
        start_v, end_v = curves.span_v[rows[0]]
        coarse_ah = curves.at(rows, np.linspace(start_v, end_v, _COMPARED_POINTS))
        jump_ah = _distance(coarse_ah - _recent_median(coarse_ah))
        broken[rows] = _too_far(
            jump_ah, CURVE_JUMP * nominal_ah, lambda: _distance(_steps(coarse_ah))
        )
    return broken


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
