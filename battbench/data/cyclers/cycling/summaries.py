"""Tables with one row for each cycle or check-up."""

from dataclasses import dataclass

import numpy as np

from battbench.base.notes import Note
from battbench.cell import Record
from battbench.data.cyclers.checks import numbering
from battbench.data.cyclers.cycling.dates import DAYS_FROM_DATES, from_seconds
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
_DEAD_SHARE = 0.01


@dataclass(frozen=True)
class Kind:
    """What the rows of a table are. The fields are those of `Record`.

    Attributes:
        from_dates: `cycle` holds days since 1970.
        check_ups: the table says so; otherwise the spacing of its rows does.
    """

    axis: str = "cycles"
    from_dates: bool = False
    quantity: str = "capacity"
    in_ah: bool = True
    check_ups: bool = False

    @property
    def scales(self) -> tuple[bool, bool, str, bool]:
        """Tables that differ in these cannot be joined."""
        return self.axis == "days", self.from_dates, self.quantity, self.in_ah


def summary_record(
    values: dict[str, np.ndarray], notes: list[Note], kind: Kind | None = None
) -> Record:
    """The record of a table with one row for each cycle, or for each check-up.

    Where it has no dates but elapsed times, those stand in `date` as if the test began in 1970.
    """
    kind = kind or Kind()
    rows, labels = _ordered(values, kind, notes)
    is_by_day = kind.axis == "days"
    is_fractional = not is_by_day and bool((labels != labels.round()).any())
    is_sparse = kind.check_ups or _is_sparse(labels)
    cycle = _numbers(labels, is_sparse or is_fractional or is_by_day, notes)
    kept = np.append(True, np.diff(cycle) > 0)
    twins = f"{(~kept).sum()} rows that then share a number left out"
    if is_fractional:
        text = "cycle counts have fractions: taken as equivalent full cycles, rounded"
        notes.append(Note.info("full_cycles", text if kept.all() else f"{text}, and {twins}"))
    elif not kept.all():
        notes.append(Note.info("repeated_rows", f"its numbers were rounded, and {twins}"))
    discharge_ah = values["discharge"][rows]
    is_alive = ~_dead_rows(discharge_ah, is_sparse)
    is_empty = (discharge_ah == 0) & is_alive
    if is_empty.any():
        at = name_some(map(str, cycle[is_empty]))
        notes.append(
            Note.info(
                "empty_cycles", f"no discharge at {'day' if is_by_day else 'cycle'} {at}: left out"
            )
        )
    kept &= ~is_empty & ~numbering.filled_down(cycle, discharge_ah * is_alive, notes)
    rows, cycle = rows[kept], cycle[kept]
    _check_not_adding_up(values["discharge"][rows[:_ADDING_CYCLES]])
    others = {
        name: values[role][rows].astype(float) for role, name in _FIELDS.items() if role in values
    }
    return Record(
        np.nan,
        cycle,
        values["discharge"][rows],
        axis="full_cycles" if is_fractional else kind.axis,
        check_ups=is_sparse or _is_sparse(cycle),
        in_ah=kind.in_ah,
        quantity=kind.quantity,
        date=_dates(values, rows),
        **others,  # type: ignore[arg-type]
    )


def until_death(record: Record, notes: list[Note]) -> tuple[Record, int | None]:
    """The record without the zeros that a dead cell goes on logging, and the first of those."""
    is_dead = _dead_rows(record.discharge_ah, record.check_ups)
    if not is_dead.any():
        return record, None
    died = int(record.cycle[is_dead.argmax()])
    text = (
        f"it gives nothing on the {is_dead.sum()} rows from {record.step} {died}, so it was taken "
        "to have died there; if those rows only await their values, leave them blank"
    )
    notes.append(Note.warning("cell_died", text))
    return record.until(died - 1), died


def _dead_rows(discharge_ah: np.ndarray, is_sparse: bool) -> np.ndarray:
    """One last zero is a cycle that is still running."""
    alive = discharge_ah[discharge_ah > 0][:_ADDING_CYCLES]
    is_low = discharge_ah < _DEAD_SHARE * (np.median(alive) if len(alive) else 0)
    is_dead = np.logical_and.accumulate(is_low[::-1])[::-1]
    return is_dead & (is_dead.sum() >= (2 if is_sparse else 3))


def _ordered(
    values: dict[str, np.ndarray], kind: Kind, notes: list[Note]
) -> tuple[np.ndarray, np.ndarray]:
    """The rows to keep in their order, and their numbers."""
    labels, discharge_ah = values["cycle"].astype(float), values["discharge"]
    if np.abs(labels).max() > _LAST_CYCLE:
        raise UserError(
            "Its cycle numbers are not counts of cycles. Name the right column with "
            f"{flag('columns', 'cycle=NAME')}."
        )
    if kind.from_dates:
        labels = np.floor(labels)
    labels = numbering.mended_labels(labels, discharge_ah, notes)
    rows = np.flatnonzero(np.isfinite(labels))
    rows = rows[numbering.rows_in_order(labels[rows], discharge_ah[rows], notes)]
    if kind.from_dates:
        if (np.diff(labels[rows]) < 0).any():
            raise UserError(
                "Its dates begin again. If these are several cells, name the column that tells "
                f"them apart with {flag('columns', 'cell=NAME')}."
            )
        labels -= labels[rows[0]]
        notes.append(Note.info(DAYS_FROM_DATES, "it has no cycle numbers: counted in days"))
    return rows, labels[rows]


def _is_sparse(labels: np.ndarray) -> bool:
    steps = np.diff(labels[: _SPACING_ROWS + 1])
    return bool(len(steps) and np.median(steps) > CHECK_UP_SPACING)


def _dates(values: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray | None:
    for role in ("date", "elapsed"):
        if role in values and np.isfinite(values[role][rows]).any():
            return from_seconds(values[role][rows])
    return None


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
