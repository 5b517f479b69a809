"""The page of `battbench report` and of `predict --html`, and the view of one cell."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from battbench.base.tables import records
from battbench.cell import AXES, Cell
from battbench.errors import UserError, name_some
from battbench.questions.diagnostics import Diagnostics, diagnose
from battbench.questions.report import Report
from battbench.reports.backtest_report import backtest_body
from battbench.reports.cell_traces import MOST_POINTS, CellTraces, points_each
from battbench.reports.diagnostic_plots import curve_plots, trend_plots
from battbench.reports.fade_plots import cell_fade_plot, fade_plot, unit_of
from battbench.reports.forecast_summary import interval_name, without_repeats
from battbench.reports.group_plots import dates_plot, lives_plot, ratios_plot, weibull_plots
from battbench.reports.shell import render_body, standalone_page

MOST_DRAWN_CELLS = 100
"""In a file, so that it can be mailed. The view of any other cell has its figures and notes."""
_POINTS_OF_DRAWN_CELLS = 15_000
_MOST_CURVE_CHOICES = 12
_MOST_DRAWN_RATIOS, _MOST_LISTED_RATIOS = 12, 200


def render_report(report: Report, references: Sequence[Cell] = ()) -> str:
    """One file that works offline. `references` are cells from outside the test, to be drawn."""
    return standalone_page(report.title, report_body(report, references=references))


def report_body(
    report: Report,
    *,
    cell_url: Callable[[str], str] | None = None,
    backtest_url: str | None = None,
    references: Sequence[Cell] = (),
) -> Markup:
    """The page without its shell.

    Args:
        cell_url: from a cell's name, where a server shows its `cell_body`. Without it, the page
            holds the view of each cell.
        backtest_url: where a server shows `backtest_body`. Without it, the test is replayed now.
    """
    traces, unit = _traces(report, [cell.id for cell in report.cells]), unit_of(report)
    comparisons = _clearest_first(report.comparisons).head(_MOST_LISTED_RATIOS)
    drawn = comparisons.dropna(subset="ratio_lower").head(_MOST_DRAWN_RATIOS)
    replayed = None if backtest_url else report.backtest
    models = report.test.model or ()
    return render_body(
        "report.html",
        report=report,
        unit=unit,
        spec_unit=AXES[report.axis],
        interval=interval_name(report.level),
        colours=traces.colours,
        has_legend=traces.has_legend,
        group_number=traces.group_number,
        cell_number=traces.cell_number,
        cell_url=cell_url,
        groups=records(report.groups),
        lives=lives_plot(report, traces),
        comparisons=records(comparisons),
        ratios=ratios_plot(drawn) if len(drawn) else None,
        ratios_drawn=len(drawn),
        weibull=weibull_plots(report, traces),
        schedule=records(_soonest_first(report.schedule.table)),
        dates=dates_plot(report, traces),
        fade=fade_plot(report, traces, references),
        events=_events(report.events),
        trends=trend_plots(report.diagnostics, traces, unit),
        curves=_curves_to_choose_from(report, traces),
        changes=None if report.changes is None else records(report.changes),
        backtest=backtest_body(replayed) if replayed else None,
        backtest_url=backtest_url,
        replayed_model=models[0].method.name if models else "general",
        cells=list(zip(report.cells, report.forecasts, strict=True)),
        cell_notes=_cell_notes(report),
        views=[] if cell_url else _cell_views(report),
        models=Counter(forecast.model for forecast in report.forecasts),
        references=len(references),
        ends=list(dict.fromkeys(cell.record.end_of_life_text for cell in report.cells)),
        inferred=name_some(cell.id for cell in report.cells if "cycle_life" in cell.inferred),
        simulated=any(c.simulated for c in report.cells) or any(m.simulated for m in models),
    )


def cell_body(report: Report, cell_id: str) -> Markup:
    """The view of one cell, without a shell."""
    ids = [cell.id for cell in report.cells]
    if cell_id not in ids:
        raise UserError(report.failed.get(cell_id) or f"There is no cell named {cell_id}.")
    place, table = ids.index(cell_id), report.schedule.table
    (when,) = records(table[table["cell"] == cell_id])
    events = report.events[report.events["cell"] == cell_id]
    return _cell_view(report, place, when, events, diagnose(report.cells[place]))


def _cell_views(report: Report) -> list[Markup]:
    """Those that are in doubt or stand out are drawn first, and then those that end soonest."""
    events, no_events = dict(list(report.events.groupby("cell"))), report.events.head(0)
    odd = set(report.events["cell"][report.events["kind"] == "outlier"])
    by_urgency = sorted(
        report.forecasts,
        key=lambda f: (f.in_distribution and f.id not in odd, f.remaining_cycles or np.inf),
    )
    drawn = {f.id: report.diagnostics[f.id] for f in by_urgency[:MOST_DRAWN_CELLS]}
    points = points_each(_POINTS_OF_DRAWN_CELLS, len(drawn))
    when = {row["cell"]: row for row in records(report.schedule.table)}
    return [
        _cell_view(report, place, when[c.id], events.get(c.id, no_events), drawn.get(c.id), points)
        for place, c in enumerate(report.cells)
    ]


def _cell_view(
    report: Report,
    place: int,
    when: dict[str, Any],
    events: pd.DataFrame,
    diagnostics: Diagnostics | None,
    points: int = MOST_POINTS,
) -> Markup:
    """Without `diagnostics` it has no plots."""
    cell, forecast = report.cells[place], report.forecasts[place]
    unit, fade, plots = AXES[cell.record.axis], None, {}
    if diagnostics is not None:
        fade = cell_fade_plot(cell, forecast, events, points)
        plots = trend_plots({cell.id: diagnostics}, _traces(report, [cell.id]), unit, points)
        plots |= curve_plots(cell, diagnostics, points)
    return render_body(
        "cell.html",
        cell=cell,
        forecast=forecast,
        group=report.group_of[cell.id],
        when=when,
        events=events["text"].tolist(),
        unit=unit,
        interval=interval_name(forecast.level),
        fade=fade,
        plots=plots,
        most_drawn=MOST_DRAWN_CELLS,
    )


def _traces(report: Report, ids: Sequence[str]) -> CellTraces:
    return CellTraces(report.groups["name"], report.group_of, ids)


def _clearest_first(comparisons: pd.DataFrame) -> pd.DataFrame:
    """A few keep their order."""
    if len(comparisons) <= _MOST_DRAWN_RATIOS:
        return comparisons
    least_gap = np.maximum(comparisons["ratio_lower"], 1 / comparisons["ratio_upper"])
    return comparisons.loc[least_gap.sort_values(ascending=False, kind="stable").index]


def _soonest_first(schedule: pd.DataFrame) -> pd.DataFrame:
    order = schedule["status"].map({"stalled": 0, "running": 1, "ended": 2})
    return schedule.assign(order=order).sort_values(["order", "end_date"], kind="stable")


def _events(events: pd.DataFrame) -> list[dict[str, Any]]:
    """A shared event comes first and once, with all of its `cells`."""
    alike = defaultdict(list)
    for place, row in enumerate(records(events)):
        alike[row["text"] if row["kind"] == "shared" else place].append(row)
    rows = [own[0] | {"cells": [row["cell"] for row in own]} for own in alike.values()]
    return sorted(rows, key=lambda row: (row["kind"] != "shared", row["kind"] == "knee"))


def _cell_notes(report: Report) -> list[str]:
    """The gravest first. What only says what was done is left to the view of the cell."""
    notes = [
        (forecast.id, note.text)
        for severity in ("critical", "warning")
        for forecast in report.forecasts
        for note in forecast.notes
        if note.severity == severity
    ]
    return without_repeats(notes, "the view of each cell has its own")


def _curves_to_choose_from(report: Report, traces: CellTraces) -> dict[str, dict[str, Markup]]:
    """Of each group, the cell that has run longest among those that have voltage curves."""
    cells = {cell.id: cell for cell in report.cells if len(report.diagnostics[cell.id].curves)}
    oldest = [
        max(names, key=lambda name: cells[name].last_cycle)
        for names in traces.by_group(cells).values()
    ]
    return {
        name: curve_plots(cells[name], report.diagnostics[name])
        for name in oldest[:_MOST_CURVE_CHOICES]
    }
