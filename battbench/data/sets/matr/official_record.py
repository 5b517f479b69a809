"""The entries of official MATR files -> a `Record`, each cycle from its own data alone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Curves, Record
from battbench.data.sets.matr.extract import CURVE_SPAN_V, NOMINAL_AH
from battbench.data.sets.matr.official_layout import SAMPLE_FIELDS, SUMMARY_FIELDS, Test
from battbench.data.summarise import RawCycle, summarise
from battbench.errors import name_some

JUMP_AH = 0.02
"""A step in time is a jump if it implies this much more charge than the counters saw."""
_FAULTS = {
    "time_repaired": "time stamps repaired",
    "no_series": "no time series",
    "no_curve": "no discharge curve",
}
_MIN_SAMPLES = 3
_REST_A = 0.01
_UNREACHED_CHARGE_MIN = 20.0
"""The authors' stand-in for the time of a charge that never reached 0.88 Ah."""


def build_record(tests: Sequence[Test]) -> tuple[Record | None, list[Note]]:
    """The record of a test and its continuation, or None if it is empty, and notes on it.

    A cycle's number is its place in the file, from 1, so batch 1 starts at cycle 2.
    """
    notes: list[Note] = []
    rows: list[np.ndarray] = []
    raw: list[RawCycle] = []
    curves_ah: dict[int, np.ndarray] = {}
    faults: dict[str, list[int]] = defaultdict(list)
    for test in tests:
        summary = np.column_stack([test.summary[name] for name in SUMMARY_FIELDS])
        if len(summary) != len(test.cycles):
            text = f"{len(summary)} cycles in the summary, but {len(test.cycles)} series"
            notes.append(Note.warning("series_mismatch", text))
        for place, row in enumerate(summary):
            rows.append(row)
            number = len(rows)
            arrays = test.cycles[place] if place < len(test.cycles) else None
            if arrays and (samples := _samples(arrays)) is not None:
                cycle, repaired = _raw_cycle(number, *samples)
                raw.append(cycle)
                if repaired:
                    faults["time_repaired"].append(number)
            elif row[0] > 0:
                faults["no_series"].append(number)
            # The authors wrote zeros where their fit of the curve failed.
            if arrays and len(arrays["Qdlin"]) == len(test.grid_v) and arrays["Qdlin"].any():
                curves_ah[number] = _on_grid(test.grid_v, arrays["Qdlin"], len(tests[0].grid_v))
            elif row[0] > 0:
                faults["no_curve"].append(number)
    if not raw:
        return None, notes
    notes += [
        Note.info(code, f"{_FAULTS[code]} at cycle {name_some(map(str, at))}")
        for code, at in faults.items()
    ]

    table = np.array(rows)
    table[~(table > 0)] = np.nan  # The cycler wrote 0 for what it did not measure.
    sampled = summarise(raw, NOMINAL_AH)
    numbers = np.union1d(sampled.cycle, 1 + np.flatnonzero(np.isfinite(table[:, 0])))
    column = dict(zip(SUMMARY_FIELDS, table[numbers - 1].T.copy(), strict=True))
    column["chargetime"][column["chargetime"] == _UNREACHED_CHARGE_MIN] = np.nan

    def spread(name: str) -> np.ndarray:
        values = np.full(len(numbers), np.nan)
        cycles, known = sampled.measured(name)
        values[np.searchsorted(numbers, cycles)] = known
        return values

    # The authors' own figures and curves, not ours from the samples: the extract holds the same.
    record = replace(
        sampled,
        cycle=numbers,
        discharge_ah=column["QDischarge"],
        charge_ah=column["QCharge"],
        discharge_a=spread("discharge_a"),
        charge_a=spread("charge_a"),
        charge_time_s=column["chargetime"] * 60,
        resistance_ohm=column["IR"],
        temperature_mean_c=column["Tavg"],
        temperature_max_c=column["Tmax"],
        discharge_curves=_curves({n: curves_ah[n] for n in numbers if n in curves_ah}),
    )
    return record, notes


def _samples(arrays: dict[str, np.ndarray]) -> np.ndarray | None:
    """(`SAMPLE_FIELDS`, samples) without the incomplete ones; None if too few are left."""
    if len({len(arrays[name]) for name in SAMPLE_FIELDS}) > 1:
        return None
    samples = np.array([arrays[name] for name in SAMPLE_FIELDS])
    samples = samples[:, np.isfinite(samples).all(axis=0)]
    return samples if samples.shape[1] >= _MIN_SAMPLES else None


def _raw_cycle(
    number: int,
    time_min: np.ndarray,
    c_rate: np.ndarray,
    voltage_v: np.ndarray,
    charged_ah: np.ndarray,
    discharged_ah: np.ndarray,
) -> tuple[RawCycle, bool]:
    """A cycle in our units, and whether its clock jumped. Tied stamps are kept as they are."""
    current_a = c_rate * NOMINAL_AH
    # The counters do not depend on the clock, so they say how long a jumped step really took.
    moved_ah = np.maximum(np.diff(charged_ah), 0) - np.maximum(np.diff(discharged_ah), 0)
    step_s = np.diff(time_min) * 60
    before_a, after_a = np.abs(current_a[:-1]), np.abs(current_a[1:])
    least_ah = np.minimum(before_a, after_a) * step_s / 3600
    jumped = (step_s < 0) | (least_ah > 2 * np.abs(moved_ah) + JUMP_AH)
    counted_s = np.where(after_a > _REST_A, 3600 * np.abs(moved_ah) / after_a.clip(_REST_A), 0)
    time_s = np.r_[0, np.cumsum(np.where(jumped, counted_s, step_s))]
    cycle = RawCycle(number, time_s, current_a, voltage_v, moved_ah=np.r_[0, moved_ah])
    return cycle, bool(jumped.any())


def _on_grid(grid_v: np.ndarray, capacity_ah: np.ndarray, points: int) -> np.ndarray:
    """Q over `CURVE_SPAN_V`. On the published grid that is `capacity_ah` itself."""
    rising = slice(None, None, 1 if grid_v[0] < grid_v[-1] else -1)
    wanted_v = np.linspace(*CURVE_SPAN_V, points)
    return np.interp(wanted_v, grid_v[rising], capacity_ah[rising]).astype(np.float32)


def _curves(by_cycle: dict[int, np.ndarray]) -> Curves | None:
    if not by_cycle:
        return None
    span_v = np.tile(CURVE_SPAN_V, (len(by_cycle), 1))
    return Curves(np.array(list(by_cycle)), span_v, np.array(list(by_cycle.values())))
