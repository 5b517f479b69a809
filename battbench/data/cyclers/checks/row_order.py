"""Puts the rows of a time series in the order of time, without repeats and strays."""

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers.checks import timeline
from battbench.data.cyclers.columns.table import Table
from battbench.errors import UserError

_GLANCED_ROWS = 2000
_SMOOTH_SHARE = 0.05
_TIED_SHARE = 0.2
_TURNING_SHARE = 0.2


def turn_round(table: Table) -> None:
    time_s = table.values["time"]
    if time_s[0] > time_s[-1] and (time_s[1:] <= time_s[:-1]).all():
        table.notes.append(Note.info("rows_reordered", "the newest row comes first: turned round"))
        table.keep(np.arange(len(time_s))[::-1])


def undo_sorting(table: Table, clock: str) -> None:
    """A spreadsheet may have been saved while it was sorted by another column."""
    values = table.values
    time_s = values["time" if clock == "date" else clock]
    role = next((own for own in ("voltage", "current") if _is_sorted(values.get(own))), "")
    if not role or not timeline.is_shuffled(time_s):
        return
    fault = f"rows are sorted by {table.header.columns[role].name!r}"
    order = np.argsort(time_s, kind="stable")
    voltage_v = values["voltage"][order]
    is_smooth = np.median(np.abs(np.diff(voltage_v))) < _SMOOTH_SHARE * np.ptp(voltage_v)
    is_tied = (np.diff(time_s[order]) == 0).mean() > _TIED_SHARE
    turns = np.diff(np.sign(values.get("current", voltage_v)[order])) != 0
    if clock == "step_time" or is_tied or not is_smooth or turns.mean() > _TURNING_SHARE:
        raise UserError(f"Its {fault}, and its time cannot restore their order. Export it again.")
    table.notes.append(Note.info("rows_reordered", f"the {fault}: put back in the order of time"))
    table.keep(order)


def _is_sorted(column: np.ndarray | None) -> bool:
    if column is None or column[0] == column[-1]:
        return False
    rising = column if column[0] < column[-1] else column[::-1]
    return all((own[1:] >= own[:-1]).all() for own in (rising[:_GLANCED_ROWS], rising))


def drop_repeats_and_strays(table: Table, is_wall_clock: bool) -> None:
    if is_wall_clock:
        timeline.undo_summer_time(table.values["time"], table.notes)
    compared = [role for role in ("time", "voltage", "current", "cycle") if role in table.values]
    if len(repeats := timeline.repeated_rows(*(table.values[role] for role in compared))):
        table.notes.append(
            Note.info("repeated_rows", f"{len(repeats)} rows repeat earlier ones: left out")
        )
        table.drop(repeats)
    if len(strays := timeline.stray_rows(table.values["time"])):
        table.notes.append(
            Note.info("stray_time", f"{len(strays)} rows have a stray time: left out")
        )
        table.drop(strays)
