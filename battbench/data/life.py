"""End of life from a capacity record. This reads the whole life, so it serves labels only."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from battbench.base.notes import Note
from battbench.cell import END_OF_LIFE_BASES, Cell, Record
from battbench.errors import UserError, check_choice

MEDIAN_CYCLES = 9


def measured_life(record: Record) -> int | None:
    """The cycle at which a record passes its own end of life; None if it has not yet."""
    find = crossing_between_check_ups if record.check_ups else first_cycle_under
    return find(record.cycle, record.discharge_ah, record.end_of_life_ah)


def with_end_of_life(cell: Cell, share: float | None = None, of: str | None = None) -> Cell:
    """The cell with another end of life, and the life that goes with it. None keeps its own."""
    check_end_of_life(share, of)
    record = cell.record
    share, of = share or record.end_of_life, of or record.end_of_life_of
    if not record.in_ah:
        of = record.end_of_life_of  # Health alone says nothing of the nominal capacity.
    if (share, of) == (record.end_of_life, record.end_of_life_of):
        return cell
    changed = replace(cell, record=replace(record, end_of_life=float(share), end_of_life_of=of))
    ordinary = changed.without_formation().record
    if _never_above_its_end(ordinary):
        note = Note.warning("ended_from_start", f"under {ordinary.end_of_life_text} from the start")
        life = max(int(ordinary.cycle[0]), 1) + cell.formation_cycles
        return replace(changed, cycle_life=life, notes=(*cell.notes, note))
    crossing = measured_life(ordinary)
    lives = [] if crossing is None else [crossing + cell.formation_cycles]
    # A test that stopped at its own limit passed every higher one, even if its record stops short.
    is_higher = changed.end_of_life_ah >= cell.end_of_life_ah
    if cell.cycle_life and is_higher and not is_beyond_record(cell):
        lives.append(cell.cycle_life)
    return replace(changed, cycle_life=min(lives, default=None))


def is_beyond_record(cell: Cell) -> bool:
    """Whether its life is a label from long after its last cycle, with nothing known between."""
    return (cell.cycle_life or 0) > cell.last_cycle + MEDIAN_CYCLES


def _never_above_its_end(record: Record) -> bool:
    capacity_ah = record.measured("discharge_ah")[1]
    smooth_ah = capacity_ah if record.check_ups else running_median(capacity_ah)
    return bool(len(smooth_ah)) and smooth_ah.max() < record.end_of_life_ah


def check_end_of_life(share: float | None, of: str | None) -> None:
    if share is not None and not (isinstance(share, float) and 0 < share < 1):
        raise UserError(f"The end of life is a share between 0 and 1, such as 0.8, not {share!r}.")
    if of is not None:
        check_choice("base for the end of life", of, END_OF_LIFE_BASES)


def crossing_between_check_ups(
    cycle: np.ndarray, capacity_ah: np.ndarray, limit_ah: float
) -> int | None:
    """Where the line between two check-ups first falls under `limit_ah`; None if it never does."""
    known = np.isfinite(capacity_ah)
    cycle, capacity_ah = cycle[known], capacity_ah[known]
    under = capacity_ah < limit_ah
    falls = np.flatnonzero(under[1:] & ~under[:-1])
    if not len(falls):
        return None
    above, below = falls[0], falls[0] + 1
    share = (capacity_ah[above] - limit_ah) / (capacity_ah[above] - capacity_ah[below])
    return math.floor(cycle[above] + share * (cycle[below] - cycle[above])) + 1


def running_median(values: np.ndarray, width: int = MEDIAN_CYCLES) -> np.ndarray:
    """A centred median, which leaves a steady fall unchanged. It narrows towards both ends."""
    half = width // 2
    smooth = np.array(values, dtype=float)
    if len(values) >= width:
        windows = np.sort(sliding_window_view(values, width))  # np.median is slower.
        middle = np.where(np.isnan(windows[:, -1]), np.nan, windows[:, half])
        smooth[half : len(values) - half] = middle
    for index in {*range(min(half, len(values))), *range(max(len(values) - half, 0), len(values))}:
        reach = min(index, len(values) - 1 - index, half)
        window = np.sort(values[index - reach : index + reach + 1])
        smooth[index] = np.nan if np.isnan(window[-1]) else window[reach]
    return smooth


def first_cycle_under(cycle: np.ndarray, capacity_ah: np.ndarray, limit_ah: float) -> int | None:
    """The cycle at which the running median falls under `limit_ah`; None if it never does.

    One low cycle is never enough, unless it ends the record at the end of a steady fall: many
    tests stop at the limit. Low cycles before the capacity first reaches the limit (formation, a
    part-charged start) do not count.
    """
    known = np.isfinite(capacity_ah)
    under = running_median(capacity_ah[known]) < limit_ah
    confirmed = under & np.r_[under[1:], _ends_steadily(capacity_ah[known])][: len(under)]
    confirmed &= np.maximum.accumulate(~under)
    return int(cycle[known][confirmed.argmax()]) if confirmed.any() else None


def _ends_steadily(capacity_ah: np.ndarray) -> bool:
    """Whether the last step is a fall like those just before it."""
    falls = -np.diff(capacity_ah[-MEDIAN_CYCLES - 1 :])
    return len(falls) == MEDIAN_CYCLES and 0 < falls[-1] <= 3 * np.median(falls[:-1])
