"""`report`: the answers that a test lab needs every week, in one object."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import battbench
from battbench.base.notes import Note
from battbench.base.tables import failure_rows, records
from battbench.cell import Cell
from battbench.errors import UserError
from battbench.models.distribution import LEVEL
from battbench.prediction.answer import Forecast
from battbench.questions.backtest import Backtest
from battbench.questions.campaign import campaign_table
from battbench.questions.changes import changes_since, read_report
from battbench.questions.diagnostics import Diagnostics, diagnose
from battbench.questions.events import event_notes, find_events
from battbench.questions.forecasted import Cells, ForecastedTest, Model, forecast_test
from battbench.questions.grouping import chosen_factors
from battbench.questions.schedule import Schedule, schedule
from battbench.questions.summary import summary_of
from battbench.questions.verdicts import Verdicts

Since = str | Path | Mapping[str, Any] | None
_SHOWN_REASONS = 5
_ISO_DATES = ("end_date", "end_date_lower", "end_date_upper", "ask_again_date")


@dataclass(frozen=True)
class Report:
    """A figure X with bounds has the columns `X`, `X_lower` and `X_upper`.

    NaN is what cannot be told, and one of the `notes` says why.

    Attributes:
        by: the columns that the cells are grouped by.
        group_of: the name of each cell's group.
        groups: a row for each: its `name`, its `cells`, those that have `ended`, and the `shortest`
            and `longest` of their lives or forecasts; the figures `median_life`, `b10`,
            `share_meeting_spec` and `retention_at_spec`; the first three again from the
            `classical_` fit, which uses no forecast; and whether it `passes`.
        comparisons: a row for each pair of groups: the figure `ratio`, of the life of `a` to that
            of `b`; the one that lasts `longer`, if that is clear; the `verdict`; and if it is
            too early, `ask_again_cycle` and `ask_again_date`. The bounds are widened for the number
            of comparisons, and for asking again every week.
        weibull_points, weibull_lines: the measured lives, and the two fits, for a Weibull plot.
        schedule: when each cell ends, and which channels come free.
        events: a row for each knee, outlier, or event that many cells share.
        changes: a row for each change since an earlier report, if one was given.
    """

    test: ForecastedTest
    made_on: datetime.date
    axis: str
    by: tuple[str, ...]
    spec: float | None
    group_of: dict[str, str]
    groups: pd.DataFrame
    comparisons: pd.DataFrame
    weibull_points: pd.DataFrame
    weibull_lines: pd.DataFrame
    schedule: Schedule
    events: pd.DataFrame
    changes: pd.DataFrame | None
    notes: list[Note]
    version: str = battbench.__version__

    @property
    def title(self) -> str:
        return self.test.title

    @property
    def level(self) -> float:
        return self.test.level

    @property
    def cells(self) -> list[Cell]:
        """Those that have an answer, in the order of `forecasts`."""
        return self.test.cells

    @property
    def forecasts(self) -> list[Forecast]:
        return self.test.forecasts

    @property
    def failed(self) -> dict[str, str]:
        """For each file that could not be read, and each cell that got no answer, why."""
        return self.test.failed

    @cached_property
    def summary(self) -> list[str]:
        """The few sentences that a manager needs."""
        return summary_of(self)

    @cached_property
    def diagnostics(self) -> dict[str, Diagnostics]:
        """Each cell's resistance, coulombic efficiency and curves over life."""
        return {cell.id: diagnose(cell) for cell in self.cells}

    @property
    def backtest(self) -> Backtest | None:
        """How the forecasts would have fared so far; None if the test cannot be replayed."""
        return self.test.replay.backtest

    def tables(self) -> dict[str, pd.DataFrame]:
        """The sheets of the workbook."""
        cells = campaign_table(self.forecasts)
        cells.insert(1, "report_group", cells["id"].map(self.group_of))
        replayed = self.backtest
        about = {
            "title": self.title,
            "date": self.made_on,
            "version": self.version,
            "level": self.level,
            "by": self.by,
            "spec": self.spec,
            "axis": self.axis,
        }
        tables = {
            "summary": pd.DataFrame({f"{self.title}, {self.made_on}": self.summary}),
            "groups": self.groups,
            "comparisons": self.comparisons,
            "cells": cells,
            "schedule": self.schedule.table,
            "events": self.events,
            "changes": self.changes,
            "backtest": replayed.moments if replayed else None,
            "backtest notes": pd.DataFrame({"text": replayed.notes}) if replayed else None,
            "notes": pd.DataFrame([note.to_dict() for note in self.notes]),
            "failed": pd.DataFrame(self.failed.items(), columns=["file", "reason"]),
            "about": pd.DataFrame([about]),
        }
        return {name: _with_dates(table) for name, table in tables.items() if table is not None}

    def to_dict(self) -> dict[str, Any]:
        """What `report --json` holds."""
        return {
            "title": self.title,
            "date": self.made_on.isoformat(),
            "version": self.version,
            "level": self.level,
            "axis": self.axis,
            "by": list(self.by),
            "spec": self.spec,
            "summary": self.summary,
            "cells": [forecast.to_dict() for forecast in self.forecasts],
            "group_of": self.group_of,
            "groups": _json_rows(self.groups),
            "comparisons": _json_rows(self.comparisons),
            "schedule": _json_rows(self.schedule.table),
            "events": _json_rows(self.events),
            "changes": None if self.changes is None else _json_rows(self.changes),
            "notes": [note.to_dict() for note in self.notes],
            "failed": failure_rows(self.failed),
        }


def report(
    cells: Cells,
    by: str | Sequence[str] | None = None,
    spec: float | None = None,
    since: Since = None,
    *,
    model: Model = None,
    level: float = LEVEL,
    trust_code: bool = False,
    **options: Any,
) -> Report:
    """Answer a lab's questions of a test, whether its cells have ended or not.

    `by` and `spec` are by default those of a `battbench.yaml` beside the files.

    Args:
        cells: the folder or file of a test, or its cells.
        by: one or two columns of the cell table, whose groups are compared; by default `group`.
        spec: the life that a cell should reach, in cycles, or in days for a storage test.
        since: an earlier report's JSON file or `to_dict()`, to tell what has changed.
        model: as for `predict`; by default `general`.
        level: the chance that an interval should hold.
        options: for a path, those of `read_cells`.
    """
    check_spec(spec)
    since = read_report(since) if isinstance(since, str | Path) else since
    test = forecast_test(cells, model=model, level=level, trust_code=trust_code, **options)
    return report_of(test, by or test.settings.by, spec or test.settings.spec, since)


def report_of(
    test: ForecastedTest,
    by: str | Sequence[str] | None = None,
    spec: float | None = None,
    since: Since = None,
) -> Report:
    """The quick part of `report`, which another grouping or specification has to do again."""
    check_spec(spec)
    if not test.cells:
        reasons = list(dict.fromkeys(test.failed.values()))
        if (more := len(reasons) - _SHOWN_REASONS) > 0:
            reasons[_SHOWN_REASONS:] = [f"And {more:,} more."]
        raise UserError("\n".join(["There is no cell that can be forecast.", *reasons]))
    old = read_report(since) if isinstance(since, str | Path) else since
    cells, today = [*test.cells, *test.unanswered], datetime.date.today()
    factors, notes = chosen_factors(cells, by)
    verdicts = Verdicts(test, factors, spec)
    when = schedule(test.cells, test.forecasts, today)
    events = find_events(test.cells, test.forecasts, verdicts.group_of)
    notes += [
        *verdicts.notes,
        *when.notes,
        *event_notes(test.cells, events, verdicts.group_of),
        *test.notes,
    ]
    if any(cell.simulated for cell in cells):
        notes.append(Note.info("simulated", "These cells are simulated."))
    comparisons = _without_past_dates(verdicts.comparisons, when.today)
    if comparisons["ask_again_date"].count() < verdicts.comparisons["ask_again_date"].count():
        text = (
            "Where no date is given for asking again, the cycle is that of cells whose files have "
            "stopped growing. It comes only if they run on."
        )
        notes.append(Note.warning("waits_for_stalled_cells", text))
    changes = None
    if old is not None:
        changes = changes_since(
            old,
            test.forecasts,
            verdicts.comparisons,
            test.failed,
            schedule=when.table,
            events=events,
            groups=verdicts.groups,
            by=factors,
            spec=spec,
        )
    return Report(
        test,
        today,
        verdicts.axis,
        factors,
        spec,
        verdicts.group_of,
        verdicts.groups,
        comparisons,
        verdicts.weibull_points,
        verdicts.weibull_lines,
        when,
        events,
        changes,
        notes,
    )


def check_spec(spec: object) -> None:
    is_number = isinstance(spec, Real) and not isinstance(spec, bool)
    if spec is not None and not (is_number and 0 < float(spec) < np.inf):  # type: ignore[arg-type]
        raise UserError(f"The specification is a life above 0, such as 1000 cycles, not {spec!r}.")


def _without_past_dates(comparisons: pd.DataFrame, today: datetime.date) -> pd.DataFrame:
    """A date to ask again is past if it was taken from a cell whose file has stopped growing."""
    dates = [day if day and day >= str(today) else None for day in comparisons["ask_again_date"]]
    return comparisons.assign(ask_again_date=pd.Series(dates, comparisons.index, object))


def _with_dates(table: pd.DataFrame) -> pd.DataFrame:
    """With its ISO dates as real ones."""
    return table.astype({name: "datetime64[s]" for name in _ISO_DATES if name in table})


def _json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows, with each figure and its bounds as one range, and dates in ISO form."""
    ranges = [name for name in table if f"{name}_lower" in table and "date" not in name]
    rows = []
    for found in records(table):
        row = {
            name: value.isoformat()[:10] if isinstance(value, datetime.date) else value
            for name, value in found.items()
        }
        for name in ranges:
            ends = {end: row.pop(f"{name}_{end}") for end in ("lower", "upper")}
            row[name] = {"value": row[name], **ends}
        rows.append(row)
    return rows
