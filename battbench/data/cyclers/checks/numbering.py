"""Finds the rows of a table of cycles that are mistyped, pasted twice, filled down or added up."""

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.options import flag
from battbench.errors import name_some

_FEW_TYPOS = 0.1
_FAR_STEPS = 10
_MOST_DECIMALS = 8
_AS_NEW = 0.03
_FILLED_ROWS = 15
_RECENT_RUNS = 10
_JUDGED_ROWS = 21
_SUM_TOLERANCE = 0.1


def mended_labels(labels: np.ndarray, capacity: np.ndarray, notes: list[Note]) -> np.ndarray:
    """The labels with each mistyped one replaced by that which its place implies, or by NaN."""
    steps = np.diff(labels)
    if len(labels) < 4 or (steps <= 0).sum() > max(1, _FEW_TYPOS * len(steps)):
        return labels
    usual = float(np.median(steps))
    padded = np.r_[labels[1] - 2 * usual, labels, labels[-2] + 2 * usual]
    before, after = padded[:-2], padded[2:]
    is_odd = ((labels < before) | (labels > after)) & (after - before >= 1.5 * usual)
    is_odd |= (labels == before) & (after - before == 2 * usual)
    is_odd[0] = labels[0] > labels[2] > labels[1] and labels[1] > 0
    falls_back = labels[0] != labels[-1] < labels[-3]
    is_odd[-1] = falls_back or _ends_far_out(labels, capacity)
    # A row beside a typo looks odd too, but leaves its own neighbours in disorder.
    rows = [
        row
        for row in np.flatnonzero(is_odd).tolist()
        if _is_lone(labels, row) and not _belongs_elsewhere(labels, capacity, row)
    ]
    mended = labels.copy()
    for row in rows:
        has_one_place = abs(after[row] - before[row] - 2 * usual) < usual / 2
        mended[row] = before[row] + usual if has_one_place else np.nan
    if rows:
        typos = (
            f"{labels[row]:g} "
            + ("left out" if np.isnan(mended[row]) else f"taken as {mended[row]:g}")
            for row in rows
        )
        notes.append(
            Note.warning(
                "number_out_of_order",
                f"a number is out of line with the rows beside it: {name_some(typos)}",
            )
        )
    return mended


def _is_lone(labels: np.ndarray, row: int) -> bool:
    """Whether the rows around it are in order without it."""
    around = np.r_[labels[max(row - 2, 0) : row], labels[row + 1 : row + 3]]
    return bool((np.diff(around) > 0).all())


def _belongs_elsewhere(labels: np.ndarray, capacity: np.ndarray, row: int) -> bool:
    """A row that was only put in the wrong place fills a gap, and its capacity fits there."""
    others, their_capacity = np.delete(labels, row), np.delete(capacity, row)
    order = np.argsort(others, kind="stable")
    usual = np.median(np.abs(np.diff(others)))
    distance = np.abs(others - labels[row]).min()
    if not usual / 2 < distance < 1.5 * usual:
        return False
    there = np.interp(labels[row], others[order], their_capacity[order])
    here = their_capacity[max(row - 1, 0) : row + 1].mean()
    return bool(abs(capacity[row] - there) <= abs(capacity[row] - here))


def _ends_far_out(labels: np.ndarray, capacity: np.ndarray) -> bool:
    """Whether the last number leaps ahead, while the capacity is that of the next row."""
    leap, past = labels[-1] - labels[-2], labels[-2] - labels[0]
    # Check-ups may follow a few single cycles, so the longest step is the measure, not the usual.
    if past <= 0 or leap < max(past, _FAR_STEPS * np.diff(labels[:-1]).max()):
        return False
    expected = abs(capacity[0] - capacity[-2]) * leap / past
    return bool(abs(capacity[-1] - capacity[-2]) < expected / 5)


def rows_in_order(labels: np.ndarray, capacity: np.ndarray, notes: list[Note]) -> np.ndarray:
    """The rows to keep: by their numbers, or as they stand if those restart."""
    if (np.diff(labels) > 0).all():
        return np.arange(len(labels))
    rows = np.flatnonzero(~_pasted_again(labels, capacity))
    if repeats := len(labels) - len(rows):
        notes.append(Note.info("repeated_rows", f"{repeats} rows repeat an earlier one: left out"))
    rows = _one_row_a_label(rows, labels, capacity, notes)
    if len(np.unique(labels[rows])) == len(rows):
        if (np.diff(labels[rows]) < 0).any():
            notes.append(Note.info("rows_reordered", "the rows are out of order: sorted by number"))
        return rows[np.argsort(labels[rows])]
    text = (
        "cycle numbers restart or repeat: made to run on; if these are several cells, name the "
        f"column that tells them apart with {flag('columns', 'cell=NAME')}"
    )
    own, restarts = capacity[rows], np.flatnonzero(np.diff(labels[rows]) < 0)
    is_new_again = any(
        np.median(own[at + 1 : at + 4])
        > max(
            (1 + _AS_NEW) * np.median(own[max(at - 2, 0) : at + 1]),
            (1 - _AS_NEW) * np.median(own[:3]),
        )
        for at in restarts
    )
    notes.append(Note("numbers_restart", "critical" if is_new_again else "warning", text))
    return rows


def _pasted_again(labels: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Two cycles may well have the same few digits, but a stretch pasted again has nothing new."""
    _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
    original = firsts[inverse]
    is_again = original != np.arange(len(labels))
    stretch = np.cumsum(
        (np.diff(labels, prepend=labels[0]) <= 0) | np.diff(is_again, prepend=False)
    )
    rows = np.flatnonzero(is_again)
    for own in np.split(rows, np.flatnonzero(np.diff(stretch[rows])) + 1):
        old, new = capacity[original[own]], capacity[own]
        digits = sorted((_last_digit(old), _last_digit(new)))
        is_again[own] = (
            np.abs(new - old) <= (digits[1] if digits[0] < digits[1] and len(own) > 2 else 0)
        ).all()
    return is_again


def _last_digit(numbers: np.ndarray) -> float:
    """The value of the last decimal place that any of them uses."""
    for decimals in range(_MOST_DECIMALS):
        if np.abs(numbers - numbers.round(decimals)).max(initial=0) < 1e-10:
            return 10.0**-decimals
    return 0.0


def _one_row_a_label(
    rows: np.ndarray, labels: np.ndarray, capacity: np.ndarray, notes: list[Note]
) -> np.ndarray:
    """A test that is resumed reports the interrupted cycle twice, and the larger is the whole."""
    twins = np.flatnonzero(np.diff(labels[rows]) == 0)
    if not len(twins):
        return rows
    at = name_some(dict.fromkeys(f"{label:g}" for label in labels[rows[twins]]))
    notes.append(
        Note.info("repeated_rows", f"several rows are numbered {at}: the largest was taken")
    )
    turn = np.cumsum(np.diff(labels[rows], prepend=np.nan) != 0)
    by_size = np.lexsort((capacity[rows], turn))
    return rows[by_size[np.diff(turn[by_size], append=-1) != 0]]


def filled_down(cycle: np.ndarray, capacity: np.ndarray, notes: list[Note]) -> np.ndarray:
    """The rows that repeat the one above for far longer than the table's few digits explain."""
    starts = np.flatnonzero(np.diff(capacity, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(capacity))
    # Check-ups that were carried forward make stairs, whose steps are several last digits high.
    is_stairs = len(starts) > 3 and lengths[1:-1].min() >= _FILLED_ROWS / 3
    steps, digit = np.abs(np.diff(capacity[starts])), _last_digit(capacity)
    is_stairs = is_stairs and np.median(steps) > 2.5 * digit
    is_filled = np.zeros(len(capacity), dtype=bool)
    stretches = []
    for run in np.flatnonzero(
        (lengths >= (2 if is_stairs else _FILLED_ROWS)) & (capacity[starts] > 0)
    ):
        recent = lengths[max(run - _RECENT_RUNS, 0) : run]
        is_long = len(recent) >= _RECENT_RUNS / 2 and lengths[run] > 5 * recent.max()
        # A cell that goes on from the same value, give or take its last digit, was only steady.
        is_steady = run < len(steps) and steps[run] < 1.5 * digit
        if is_stairs or (is_long and not is_steady):
            first, stop = starts[run] + 1, starts[run] + lengths[run]
            is_filled[first:stop] = True
            stretches.append(f"{cycle[first]} to {cycle[stop - 1]}")
    if stretches:
        text = (
            f"the rows numbered {name_some(stretches, 3)} repeat one value, as if it was filled "
            "down: left out"
        )
        notes.append(Note.warning("value_filled_down", text))
    return is_filled


def own_capacities(counter: np.ndarray) -> np.ndarray | None:
    """Each cycle's own capacity from a counter that is not always reset; None if it always is."""
    early = counter[:_JUDGED_ROWS]
    rises = np.diff(early)
    large = rises[rises > 0.02 * early[1:]]
    if len(large) < max(3, len(rises) / 3) or not np.isfinite(counter).all():
        return None
    usual = float(np.median(large))
    is_sum = np.abs(large / usual - 1) < _SUM_TOLERANCE
    resets = early[1:][rises < 0]
    is_reset_to_one = (
        np.abs(np.median(resets) / usual - 1) < _SUM_TOLERANCE
        if len(resets)
        else early[0] < 1.5 * usual
    )
    if is_sum.mean() < 0.7 or not is_reset_to_one:
        return None
    own = counter.copy()
    for row, rise in enumerate(np.diff(counter).tolist(), start=1):
        if rise >= 0 and abs(rise - usual) < abs(counter[row] - usual):
            own[row] = rise
        usual = own[row] if usual / 2 < own[row] < 1.5 * usual else usual
    return own
