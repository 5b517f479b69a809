"""End of life from a capacity record. This reads the whole life, so it serves labels only."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

MEDIAN_CYCLES = 9


def running_median(values: np.ndarray, width: int = MEDIAN_CYCLES) -> np.ndarray:
    """A centred median, which leaves a steady fall unchanged. It narrows towards both ends."""
    half = width // 2
    smooth = np.array(values, dtype=float)
    if len(values) >= width:
        smooth[half : len(values) - half] = np.median(sliding_window_view(values, width), axis=1)
    for index in {*range(min(half, len(values))), *range(max(len(values) - half, 0), len(values))}:
        reach = min(index, len(values) - 1 - index, half)
        smooth[index] = np.median(values[index - reach : index + reach + 1])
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
