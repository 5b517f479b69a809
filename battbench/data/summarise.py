"""Time series -> `Record`: per-cycle figures and Q(V) curves, each from its own cycle alone."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from battbench.cell import PER_CYCLE_FIELDS, Curves, Record, Series

CURVE_POINTS = {"discharge": 1000, "charge": 200}
_MIN_CURVE_SAMPLES = 5
_MIN_SPAN_V = 0.01
_REST_SHARE = 0.002
"""A current under this share of the cycle's largest is a rest."""


@dataclass(frozen=True)
class RawCycle:
    """The samples of one cycle: a discharge with the charge before it.

    Attributes:
        current_a: positive on charge.
        moved_ah: signed charge moved since the previous sample, if a counter knows it better
            than the integral of the current does.
        discharge_from: the sample at which the discharge begins, if known. Pulses against the
            direction of a leg then count towards neither leg.
    """

    cycle: int
    time_s: np.ndarray
    current_a: np.ndarray
    voltage_v: np.ndarray
    temperature_c: np.ndarray | None = None
    moved_ah: np.ndarray | None = None
    resistance_ohm: float = np.nan
    discharge_from: int | None = None


def summarise(cycles: Iterable[RawCycle], nominal_ah: float, protocol: str = "") -> Record:
    """The record of a cell's cycles, of which there must be at least one."""
    numbers: list[int] = []
    figures: list[dict[str, float]] = []
    curves: dict[str, list] = {"discharge": [], "charge": []}
    # These grow in place: joining pieces at the end would hold a long series in memory twice.
    samples = bytearray(), bytearray(), bytearray()
    lengths = []
    for raw in cycles:
        numbers.append(raw.cycle)
        figures.append({"resistance_ohm": raw.resistance_ohm, **_temperatures(raw)})
        moved_ah = integrate(raw.time_s, raw.current_a) if raw.moved_ah is None else raw.moved_ah
        for leg, sign in (("charge", 1), ("discharge", -1)):
            leg_figures, curve = _leg(raw, moved_ah, leg, sign)
            figures[-1] |= leg_figures
            if curve is not None:
                curves[leg].append((raw.cycle, *curve))
        columns = raw.time_s - raw.time_s[0], raw.current_a, raw.voltage_v
        for buffer, column in zip(samples, columns, strict=True):
            buffer += np.ascontiguousarray(column, dtype=np.float32).data
        lengths.append(len(raw.time_s))

    stops = np.cumsum(lengths)
    time_s, current_a, voltage_v = (np.frombuffer(buffer, np.float32) for buffer in samples)
    bounds = np.column_stack([np.r_[0, stops[:-1]], stops])
    per_cycle: dict[str, Any] = {
        name: np.array([figure.get(name, np.nan) for figure in figures])
        for name in PER_CYCLE_FIELDS
    }
    has_discharge = bool(np.isfinite(per_cycle["discharge_ah"]).any())
    return Record(
        nominal_ah=nominal_ah,
        protocol=protocol,
        cycle=np.array(numbers),
        discharge_curves=_stack(curves["discharge"]),
        charge_curves=_stack(curves["charge"]),
        series=Series(np.array(numbers), bounds, time_s, current_a, voltage_v, has_discharge),
        **per_cycle,
    )


def integrate(time_s: np.ndarray, current_a: np.ndarray) -> np.ndarray:
    """Signed charge in Ah moved between each sample and the one before it.

    Cyclers log the last sample of a step as it ends, so where the current changes sign or leaves
    a rest, the interval belongs to the new step. Elsewhere the current is taken to be linear.
    """
    before, after = current_a[:-1].astype(float), current_a[1:].astype(float)
    mean_a = np.where(before * after > 0, (before + after) / 2, after)
    return np.concatenate([[0.0], mean_a * np.diff(time_s) / 3600])


def _leg(
    raw: RawCycle, moved_ah: np.ndarray, leg: str, sign: int
) -> tuple[dict[str, float], tuple[np.ndarray, np.ndarray] | None]:
    rows = slice(None)
    if raw.discharge_from is not None:
        rows = slice(raw.discharge_from) if sign > 0 else slice(raw.discharge_from, None)
    gained_ah = np.maximum(sign * moved_ah[rows], 0)
    total_ah = np.cumsum(gained_ah)
    if not len(total_ah) or total_ah[-1] <= 0:
        return {}, None
    size_a = np.abs(raw.current_a)
    figures = {f"{leg}_ah": total_ah[-1], f"{leg}_a": gained_ah @ size_a[rows] / total_ah[-1]}
    active = sign * raw.current_a[rows] > _REST_SHARE * size_a.max()
    if np.count_nonzero(active) < _MIN_CURVE_SAMPLES:
        return figures, None
    total_ah, time_s = total_ah[active], raw.time_s[rows][active]
    if leg == "charge":
        figures["charge_time_s"] = np.interp(0.8 * total_ah[-1], total_ah, time_s) - time_s[0]
    return figures, _curve(sign * raw.voltage_v[rows][active], total_ah, sign, CURVE_POINTS[leg])


def _curve(
    rising_v: np.ndarray, total_ah: np.ndarray, sign: int, points: int
) -> tuple[np.ndarray, np.ndarray] | None:
    """Q at the moment each voltage is first reached, which leaves out a constant-voltage hold."""
    reached_v = np.maximum.accumulate(rising_v)
    first_time = np.concatenate([[True], np.diff(reached_v) > 0])
    # A hold wanders by a millivolt or so, and its new extremes would count as progress.
    held = reached_v > reached_v[-1] - 0.002
    first_time[held.argmax() + 1 :] = False
    reached_v, total_ah = reached_v[first_time], total_ah[first_time]
    if reached_v[-1] - reached_v[0] < _MIN_SPAN_V:
        return None
    grid_v = np.linspace(reached_v[0], reached_v[-1], points)
    return sign * grid_v[[0, -1]], np.interp(grid_v, reached_v, total_ah).astype(np.float32)


def _temperatures(raw: RawCycle) -> dict[str, float]:
    if raw.temperature_c is None or not (known := np.isfinite(raw.temperature_c)).any():
        return {}
    known_c = raw.temperature_c[known]
    return {"temperature_mean_c": known_c.mean(), "temperature_max_c": known_c.max()}


def _stack(curves: list[tuple[int, np.ndarray, np.ndarray]]) -> Curves | None:
    if not curves:
        return None
    cycle, span_v, capacity_ah = map(np.array, zip(*curves, strict=True))
    return Curves(cycle, span_v, capacity_ah)
