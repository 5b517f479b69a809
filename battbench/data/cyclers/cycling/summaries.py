"""Tables with one row for each cycle or check-up."""

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Record
from battbench.data.cyclers.options import flag
from battbench.errors import UserError, name_some

CHECK_UP_SPACING = 2
"""Rows that are usually more cycles apart than this are check-ups."""
FIGURES = {
    "cycle_mean_temperature": "temperature_mean_c",
    "cycle_max_temperature": "temperature_max_c",
}
_FIELDS = {
    "charge": "charge_ah",
    "discharge_current": "discharge_a",
    "resistance": "resistance_ohm",
    "temperature": "temperature_mean_c",
    **FIGURES,
}
_SPACING_ROWS = 20
_ADDING_CYCLES = 5
_LAST_CYCLE = 10_000_000


def summary_record(values: dict[str, np.ndarray], notes: list[Note]) -> Record:
    """The record of a table with one row for each cycle, or for each check-up."""
    labels, discharge_ah = values["cycle"].astype(float), values["discharge"]
    if np.abs(labels).max() > _LAST_CYCLE:
        raise UserError(
            "Its cycle numbers are not counts of cycles. Name the right column with "
            f"{flag('columns', 'cycle=NAME')}."
        )
    rows = _in_order(labels, discharge_ah, notes)
    labels = labels[rows]
    is_fractional = bool((labels != labels.round()).any())
    steps = np.diff(labels)[:_SPACING_ROWS]
    check_ups = bool(len(steps) and np.median(steps) > CHECK_UP_SPACING)
    cycle = _numbers(labels, check_ups or is_fractional, notes)
    kept = np.append(True, np.diff(cycle) > 0)
    if is_fractional:
        twins = f", and {(~kept).sum()} rows that then share a number left out" * (not kept.all())
        notes.append(
            Note.info(
                "full_cycles",
                f"cycle counts have fractions: taken as equivalent full cycles, rounded{twins}",
            )
        )
    if (empty := discharge_ah[rows] == 0).any():
        notes.append(
            Note.info(
                "empty_cycles",
                f"no discharge at cycle {name_some(map(str, cycle[empty]))}: left out",
            )
        )
    rows, cycle = rows[kept & ~empty], cycle[kept & ~empty]
    _check_not_adding_up(discharge_ah[rows[:_ADDING_CYCLES]])
    others = {
        name: values[role][rows].astype(float) for role, name in _FIELDS.items() if role in values
    }
    return Record(
        np.nan,
        cycle,
        discharge_ah[rows],
        axis="full_cycles" if is_fractional or "full_cycles" in values else "cycles",
        check_ups=check_ups,
        in_ah="health" not in values,
        **others,  # type: ignore[arg-type]
    )


def _in_order(labels: np.ndarray, discharge_ah: np.ndarray, notes: list[Note]) -> np.ndarray:
    """The rows to keep: by their numbers, or as they stand if those restart."""
    _, firsts = np.unique(labels, return_index=True)
    if len(firsts) == len(labels):
        return firsts
    # Two cycles may well have the same few digits, but an export pasted twice has nothing new.
    if (discharge_ah == discharge_ah[firsts][np.searchsorted(labels[firsts], labels)]).all():
        rows = firsts
    else:
        rows = np.flatnonzero(
            np.append(True, (np.diff(labels) != 0) | (np.diff(discharge_ah) != 0))
        )
        notes.append(
            Note.warning(
                "numbers_restart",
                "cycle numbers restart or repeat: made to run on; if these are several cells, name "
                f"the column that tells them apart with {flag('columns', 'cell=NAME')}",
            )
        )
    if repeats := len(labels) - len(rows):
        notes.append(Note.info("repeated_rows", f"{repeats} rows repeat an earlier one: left out"))
    return rows


def _numbers(labels: np.ndarray, is_age: bool, notes: list[Note]) -> np.ndarray:
    """Rising whole numbers. A check-up's is the cell's age, which may be 0; a cycle's counts it."""
    steps = np.diff(labels, prepend=0)
    if is_age and labels[0] >= 0:
        return np.cumsum(np.where(steps < 0, labels, steps)).round().astype(int)
    if labels[0] < 1:
        notes.append(
            Note.info("renumbered", f"cycle numbers start at {labels[0]:g}: counted from 1 instead")
        )
    return np.cumsum(np.maximum(steps, 1)).round().astype(int)


def _check_not_adding_up(first_ah: np.ndarray) -> None:
    if len(first_ah) == _ADDING_CYCLES and (np.diff(first_ah) > 0.5 * first_ah[:2].mean()).all():
        raise UserError(
            "Its capacity adds up from cycle to cycle. Give the time series, or a table of each "
            "cycle's own capacity."
        )
