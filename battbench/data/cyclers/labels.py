"""Gives a measured cell its nominal capacity and its life, and takes out cut-short discharges."""

from dataclasses import dataclass, replace

import numpy as np

from battbench.cell import END_OF_LIFE_FRACTION, Cell, Record
from battbench.data.cleaning import CAPACITY_SPIKE, RATE_CHANGE
from battbench.data.cyclers.options import flag
from battbench.data.life import first_cycle_under
from battbench.errors import UserError, name_some

NOMINAL_CYCLES = 5
CUT_SHORT_SHARE = 0.15
"""A low discharge that stops this share of the voltage range above the usual end is cut short."""
_RECENT_CYCLES = 15
_RATE_REACH_CYCLES = 20
_IMPOSSIBLE_RATIO = 10.0
_ODD_RATIO = 1.5
_RECOVERY = 1.1


@dataclass(frozen=True)
class Facts:
    """What the user knows of a cell."""

    nominal_ah: float | None = None
    protocol: str = ""
    group: str = ""
    cycle_life: int | None = None


def labelled(cell: Cell, facts: Facts) -> Cell:
    record, notes = cell.record, list(cell.notes)
    nominal_ah = facts.nominal_ah or np.nan
    life = None
    if len(record.cycle):
        nominal_ah = _nominal_ah(record, facts.nominal_ah, notes)
        ends_v = _discharge_ends_v(record)
        record = _without_cut_short(record, ends_v, notes)
        life = _life(record, END_OF_LIFE_FRACTION * nominal_ah, ends_v, notes)
    if facts.cycle_life is not None:
        if life not in (None, facts.cycle_life):
            notes.append(f"the cell table's life of {facts.cycle_life} is used, not {life}")
        life = facts.cycle_life
    record = replace(record, nominal_ah=float(nominal_ah), protocol=facts.protocol)
    inferred = (
        ()
        if facts.nominal_ah
        else ("nominal_ah",)
        if facts.cycle_life
        else ("nominal_ah", "cycle_life")
    )
    cell = replace(cell, group=facts.group, simulated=facts.group == "simulated", inferred=inferred)
    return replace(cell, record=record, cycle_life=life, notes=tuple(notes))


def _nominal_ah(record: Record, given_ah: float | None, notes: list[str]) -> float:
    first_ah = np.nan_to_num(record.discharge_ah[:NOMINAL_CYCLES])
    # A test often opens by emptying a part-charged cell.
    early_ah = float(np.median(first_ah[first_ah >= END_OF_LIFE_FRACTION * first_ah.max()]))
    if given_ah is None:
        notes.append(
            f"nominal capacity inferred as {early_ah:.4g} Ah from the first {len(first_ah)} "
            "discharges; the life depends on it, so give the rated one with "
            f"{flag('nominal_ah', 'X')}"
        )
        return early_ah
    comparison = f"discharges are about {early_ah:.4g} Ah, and the nominal capacity {given_ah:g} Ah"
    cure = f"Check {flag('nominal_ah', 'X')}, and the units (--columns current=:mA)"
    if first_ah[0] > _IMPOSSIBLE_RATIO * given_ah:
        raise UserError(f"Its first {comparison}, so a unit is wrong. {cure}.")
    if not END_OF_LIFE_FRACTION * given_ah <= early_ah <= _ODD_RATIO * given_ah:
        notes.append(f"the first {comparison}, so its life may mean nothing. {cure}")
    return given_ah


def _discharge_ends_v(record: Record) -> np.ndarray:
    """(cycles, 2) the voltage at the start and end of each discharge; NaN without a curve."""
    ends_v = np.full((len(record.cycle), 2), np.nan)
    if (curves := record.discharge_curves) is not None:
        ends_v[np.searchsorted(record.cycle, curves.cycle)] = curves.span_v
    return ends_v


def _without_cut_short(record: Record, ends_v: np.ndarray, notes: list[str]) -> Record:
    """Judged by earlier cycles alone, as in `cleaning`."""
    capacity_ah = record.discharge_ah
    short = np.zeros(len(capacity_ah), dtype=bool)
    known = np.flatnonzero(np.isfinite(ends_v[:, 1]))
    # Only a discharge that ends above an earlier one can be short, which spares most the median.
    raised = ends_v[known, 1] > np.minimum.accumulate(ends_v[known, 1]) + 0.02
    for place in np.flatnonzero(raised):
        row, recent = known[place], known[max(place - _RECENT_CYCLES, 0) : place]
        start_v, end_v = np.median(ends_v[recent], axis=0)
        stopped_early = ends_v[row, 1] > end_v + CUT_SHORT_SHARE * (start_v - end_v)
        if stopped_early:
            short[row] = capacity_ah[row] < (1 - CAPACITY_SPIKE) * np.median(capacity_ah[recent])
    if not short.any():
        return record
    cycles = record.cycle[short]
    notes.append(f"cut-short discharge left out at cycle {name_some(map(str, cycles))}")
    tables = {
        name: table.select(~np.isin(table.cycle, cycles))
        for name in ("discharge_curves", "series")
        if (table := getattr(record, name)) is not None
    }
    return replace(record, discharge_ah=np.where(short, np.nan, capacity_ah), **tables)


def _life(record: Record, limit_ah: float, ends_v: np.ndarray, notes: list[str]) -> int | None:
    """This is a label, so unlike the cleaning it may judge a cycle by later ones."""
    capacity_ah = record.discharge_ah
    if (rate_a := record.discharge_a) is not None:
        padded = np.pad(rate_a, _RATE_REACH_CYCLES, mode="symmetric")
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _RATE_REACH_CYCLES + 1)
        usual_a = np.median(windows, axis=1)
        capacity_ah = np.where(
            np.abs(rate_a - usual_a) > RATE_CHANGE * usual_a, np.nan, capacity_ah
        )
    life = first_cycle_under(record.cycle, capacity_ah, limit_ah)
    if life is None:
        return None
    row = int(np.searchsorted(record.cycle, life))
    if (capacity_ah[row:] > _RECOVERY * limit_ah).sum() >= _RECENT_CYCLES:
        notes.append(
            f"the capacity recovers well above the limit after cycle {life}, so that may be a "
            "change of test or of cell and not the end of life"
        )
    start_v, end_v = ends_v[np.nanargmax(capacity_ah[: row + 1])]
    if ends_v[row, 1] > end_v + CUT_SHORT_SHARE * (start_v - end_v):
        notes.append(
            f"at cycle {life} discharges stop at {ends_v[row, 1]:.2f} V, and earlier at "
            f"{end_v:.2f} V, so that may be a change of test and not the end of life"
        )
    return life
