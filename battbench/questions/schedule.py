"""When: each cell's end date, the channels that come free, and files that have stopped growing."""

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.cell import Cell
from battbench.data.cyclers.columns.spelling import simplify
from battbench.data.dates import cycles_per_day, dated_cycles
from battbench.errors import name_some
from battbench.prediction.answer import Forecast

SOON_DAYS = 14
_DAY = np.timedelta64(1, "D")
_NO_DATE = np.datetime64("NaT", "s")
_QUIET_DAYS, _TIMES_THE_USUAL_PAUSE = 4, 2
"""A file has stopped when it has been quiet for longer than both of these."""
_CHANNEL_NAMES = ("channel", "channelid", "channelno", "channelnumber", "chan", "ch", "kanal")
_END_DATES = ["end_date", "end_date_lower", "end_date_upper"]
_COLUMNS = ["cell", "channel", "status", "last_date", "cycles_per_day", "days_left", *_END_DATES]


@dataclass(frozen=True)
class Schedule:
    """
    Attributes:
        today: the day from which `free` counts. For old files it is their last day.
        table: a row for each `cell`, with its `channel` if the cell table names one. Its `status`
            is `ended`, `running` or `stalled`. `days_left` are days of testing after `last_date`,
            at its recent `cycles_per_day`. A stalled cell has no `end_date`, `end_date_lower` or
            `end_date_upper`. Its channel is `free` `now`, `within two weeks` or `later`; None if
            that cannot be told, or another cell has taken it.
    """

    today: datetime.date
    table: pd.DataFrame
    notes: list[Note]


def schedule(
    cells: Sequence[Cell], forecasts: Sequence[Forecast], today: datetime.date | None = None
) -> Schedule:
    """`forecasts` are those of `cells`, in their order. `today` is by default the clock's."""
    rows = [_row(cell, forecast) for cell, forecast in zip(cells, forecasts, strict=True)]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, "first_date", "longest_quiet", "trusted"])
    table = table.astype(dict.fromkeys(["first_date", "last_date", *_END_DATES], "datetime64[s]"))
    clock = pd.Timestamp(today or datetime.date.today()).normalize()

    # A file is judged against the others, since all are as old as their last export.
    is_ahead = table["last_date"] > clock + _DAY
    newest = table["last_date"][~is_ahead | is_ahead.equals(table["last_date"].notna())].max()
    is_quiet = _days(newest - table["last_date"]) > table["longest_quiet"] if len(table) else False
    table.loc[is_quiet & (table["status"] == "running"), "status"] = "stalled"
    table.loc[table["status"] == "stalled", _END_DATES] = pd.NaT

    day, notes = _today(table, newest, clock)
    if is_ahead.any():
        text = f"{name_some(table['cell'][is_ahead])}: dated after today. Check the cycler's clock."
        notes.append(Note.warning("dated_ahead", text))
    table["free"] = _free(table, day)
    notes += _notes(table)
    return Schedule(day.date(), table[[*_COLUMNS, "free"]], notes)


def _row(cell: Cell, forecast: Forecast) -> dict[str, Any]:
    cycles, dates = dated_cycles(cell.record)
    row: dict[str, Any] = {
        "cell": cell.id,
        "channel": _channel(cell),
        "status": "ended" if forecast.reached_end_of_life else "running",
        "trusted": forecast.in_distribution,
        **{name: np.datetime64(getattr(forecast, name) or "NaT", "s") for name in _END_DATES},
    }
    if not len(cycles):
        unknown = dict.fromkeys(["cycles_per_day", "days_left", "longest_quiet"], np.nan)
        return row | unknown | {"first_date": _NO_DATE, "last_date": _NO_DATE}
    days = (dates - dates[-1]) / _DAY
    is_by_day = cell.record.axis == "days"
    pace = 1.0 if is_by_day else cycles_per_day(cycles, days)
    return row | {
        "first_date": dates[0].astype("datetime64[D]"),
        "last_date": dates[-1].astype("datetime64[D]"),
        "cycles_per_day": np.nan if is_by_day else pace,
        "days_left": forecast.remaining_cycles / pace if forecast.remaining_cycles else 0.0,
        "longest_quiet": _longest_quiet_days(np.diff(days), cell.record.check_ups),
    }


def _channel(cell: Cell) -> str | None:
    for name, value in cell.record.conditions.items():
        if simplify(name) in _CHANNEL_NAMES:
            return value if isinstance(value, str) else f"{value:.15g}"
    return None


def _longest_quiet_days(pause_days: np.ndarray, check_ups: bool) -> float:
    """The usual pause is the second longest, since one may have been an outage."""
    if not len(pause_days):
        return np.inf
    usual_days = np.sort(pause_days)[-2:][0]
    if check_ups:  # They are often spaced ever wider.
        usual_days = max(usual_days, pause_days[-1])
    return max(_QUIET_DAYS, _TIMES_THE_USUAL_PAUSE * usual_days)


def _days(spans: pd.Series) -> pd.Series:
    return pd.to_timedelta(spans) / _DAY


def _today(
    table: pd.DataFrame, newest: pd.Timestamp, clock: pd.Timestamp
) -> tuple[pd.Timestamp, list[Note]]:
    """The clock's day, unless the files are too old to suppose that their cells ran on since."""
    if pd.isna(newest):
        return clock, []
    if newest > clock:
        return newest, []
    quiet_days = table["longest_quiet"][table["status"] == "running"]
    usual_days = quiet_days[np.isfinite(quiet_days.astype(float))].median()
    age_days = (clock - newest).days
    since = f"No file has grown since {newest:%Y-%m-%d}, {age_days} days ago"
    if age_days > np.fmax(SOON_DAYS, usual_days):
        text = f"{since}, so the schedule is as of that day."
        return newest, [Note("old_files", "warning" if len(quiet_days) else "info", text)]
    if age_days > usual_days:
        return clock, [Note.warning("old_files", f"{since}. The dates suppose that cells ran on.")]
    return clock, []


def _free(table: pd.DataFrame, today: pd.Timestamp) -> pd.Series:
    free = pd.Series([None] * len(table), dtype=object)
    is_due = (table["status"] == "running") & table["trusted"].astype(bool)
    free[is_due & table["end_date"].notna()] = "later"
    free[is_due & (table["end_date"] <= today + SOON_DAYS * _DAY)] = "within two weeks"
    free[table["status"] == "ended"] = "now"
    free[list(_replaced(table))] = None
    return free


def _replaced(table: pd.DataFrame) -> Iterator[int]:
    """The rows of ended cells whose channel has gone to another cell."""
    by_channel = defaultdict(list)
    for row in table[table["channel"].notna()].itertuples():
        by_channel[row.channel].append(row)
    for rows in by_channel.values():
        for row in rows:
            # Cells that ran at the same time are on two cyclers, whose channels share a name.
            later = (
                other.status != "ended" or other.Index > row.Index
                if pd.isna(other.first_date) or pd.isna(row.last_date)
                else other.first_date >= row.last_date
                for other in rows
                if other is not row
            )
            if row.status == "ended" and any(later):
                yield row.Index


def _notes(table: pd.DataFrame) -> Iterator[Note]:
    if len(stalled := table[table["status"] == "stalled"]):
        names = (f"{row.cell} ({row.last_date:%Y-%m-%d})" for row in stalled.itertuples())
        text = (
            f"Stopped growing before the end of life, and so without an end date: "
            f"{name_some(names)}. Check the channel, or export the file again."
        )
        yield Note.warning("stalled", text)
    running = table[table["status"] == "running"]
    is_undated = running["last_date"].isna()
    if is_undated.any():
        whose = "The files" if is_undated.all() else name_some(running["cell"][is_undated])
        text = (
            f"{whose}: no dates, so no end dates. Add a date column, or give a start_date in the "
            "cell table for files that have the test time."
        )
        yield Note.warning("no_dates", text)
    if len(names := running["cell"][~is_undated & running["end_date"].isna()]):
        text = f"{name_some(names)}: no end date, for the dates show no pace or the end is far off."
        yield Note.warning("no_pace", text)
    if len(
        names := running["cell"][running["end_date"].notna() & ~running["trusted"].astype(bool)]
    ):
        text = f"{name_some(names)}: the forecast is not to be trusted, and nor is its date."
        yield Note.warning("date_not_trusted", text)
    if (running["end_date"].notna() & running["cycles_per_day"].notna()).any():
        text = "End dates keep each cell's recent pace. A longer pause than so far delays them."
        yield Note.info("recent_pace", text)
