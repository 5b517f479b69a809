"""A backtest on a page: its own, from `battbench backtest --html`, or as a part of a report."""

import datetime
from collections.abc import Mapping

import numpy as np
import pandas as pd
from markupsafe import Markup

from battbench import __version__
from battbench.base.tables import records
from battbench.cell import AXES
from battbench.questions.backtest import Backtest
from battbench.reports.backtest_summary import LEGEND, moments_table
from battbench.reports.cell_traces import joined
from battbench.reports.forecast_summary import interval_name
from battbench.reports.pages import COLOURS, GREY
from battbench.reports.plots import INK, Trace, axis, hover, log_axis, plot
from battbench.reports.shell import render_body, standalone_page

_MOST_BARS, _MOST_LISTED = 40, 500
"""Of one moment, and of the whole page."""
_SLOT_SHARE = 0.7


def render_backtest(result: Backtest, failed: Mapping[str, str], title: str = "Cell test") -> str:
    body = render_body(
        "backtest.html",
        title=title,
        findings=backtest_body(result),
        failed=failed,
        facts=[datetime.date.today().isoformat(), f"battbench {__version__}"],
        simulated=any(cell.simulated for cell in result.cells),
    )
    return standalone_page(f"Backtest of {title}", body)


def backtest_body(result: Backtest) -> Markup:
    """What goes under a heading."""
    headers, rows = moments_table(result)
    misses = result.forecasts[~result.forecasts["held"].fillna(True)]
    return render_body(
        "backtest_findings.html",
        result=result,
        known=result.forecasts["held"].dropna(),
        outcomes=_outcomes_plot(result),
        errors=_error_plot(result),
        coverage=_coverage_plot(result),
        most_bars=_MOST_BARS if result.moments["running"].max() > _MOST_BARS else None,
        headers=headers,
        rows=rows,
        legend=LEGEND,
        misses=records(misses.head(_MOST_LISTED)),
        miss_count=len(misses),
        interval=interval_name(result.level),
    )


def _outcomes_plot(result: Backtest) -> Markup:
    """At each moment, each cell's interval beside what it then lived, the shortest-lived first."""
    cycles = result.moments["cycle"].tolist()
    lived = result.forecasts["measured_life"].fillna(result.forecasts["last_cycle"]).astype(float)
    slots = []
    for slot, (_, own) in enumerate(result.forecasts.assign(lived=lived).groupby("cycle")):
        shown = np.linspace(0, len(own) - 1, min(len(own), _MOST_BARS)).round().astype(int)
        x = slot + _SLOT_SHARE * np.linspace(-0.5, 0.5, len(shown) + 2)[1:-1]
        slots.append(own.sort_values("lived").iloc[shown].assign(x=x.round(3)))
    table = pd.concat(slots).round({"cycle_life": 0, "lower": 0, "upper": 0})
    missed, ended = ~table["held"].fillna(True).astype(bool), table["measured_life"].notna()
    data = [
        *_intervals(table[~missed], f"forecast and {interval_name(result.level)}", COLOURS[0]),
        *_intervals(table[missed], "missed", COLOURS[1]),
        _dots(table[ended], "lived", "measured life", {"color": INK, "size": 4}),
        _dots(table[~ended], "lived", "still running at", {"color": GREY, "symbol": "triangle-up"}),
    ]
    lives = table[["cycle_life", "lower", "upper", "lived"]].to_numpy(float)
    ticks = {"tickvals": list(range(len(cycles))), "ticktext": [f"{n:,}" for n in cycles]}
    layout = {
        "xaxis": axis(_age_label(result), showgrid=False, range=[-0.5, len(cycles) - 0.5], **ticks),
        "yaxis": log_axis(
            f"life ({AXES[result.axis]})", np.nanmin(lives) / 1.05, np.nanmax(lives) * 1.05
        ),
    }
    return plot(data, layout, "Each replayed forecast beside the life that followed", 400)


def _intervals(table: pd.DataFrame, name: str, colour: str) -> list[Trace]:
    x, y = joined(([row.x] * 2, [row.lower, row.upper]) for row in table.itertuples())
    look = {"mode": "lines", "line": {"color": colour, "width": 1.5}, "opacity": 0.45}
    bars = {"x": x, "y": y, "hoverinfo": "skip", "showlegend": False, "legendgroup": name, **look}
    marker = {"symbol": "line-ew", "size": 5, "line": {"color": colour, "width": 2}}
    told = hover("%{text}", "forecast: %{y:,.0f}")
    return [bars, _dots(table, "cycle_life", name, marker) | {"hovertemplate": told}]


def _dots(table: pd.DataFrame, y: str, name: str, marker: Trace) -> dict[str, object]:
    look = {"mode": "markers", "marker": marker, "name": name, "legendgroup": name}
    told = hover("%{text}", name + " %{y:,.0f}")
    return {"x": table["x"], "y": table[y], "text": table["id"], "hovertemplate": told, **look}


def _error_plot(result: Backtest) -> Markup:
    moments = result.moments
    data = [
        _by_age(moments, moments["mape"], "error (MAPE)", COLOURS[0]),
        _by_age(moments, moments["bias"], "bias", COLOURS[4], "dash"),
    ]
    layout = {
        "xaxis": axis(_age_label(result), rangemode="tozero"),
        "yaxis": axis(
            "% of the measured life", rangemode="tozero", zeroline=True, zerolinecolor=GREY
        ),
    }
    return plot(data, layout, "The error of the forecasts, by age", 280)


def _coverage_plot(result: Backtest) -> Markup:
    moments = result.moments
    claimed = {"x": [0, moments["cycle"].max()], "y": [100 * result.level] * 2, "mode": "lines"}
    data = [
        _by_age(moments, 100 * moments["coverage"], "held", COLOURS[0]),
        claimed | {"name": "as claimed", "line": {"color": GREY, "dash": "dash", "width": 1}},
    ]
    layout = {
        "xaxis": axis(_age_label(result), rangemode="tozero"),
        "yaxis": axis("% of intervals", range=[-3, 104]),
    }
    return plot(data, layout, "The share of intervals that held, by age", 280)


def _by_age(
    moments: pd.DataFrame, percent: pd.Series, name: str, colour: str, dash: str = "solid"
) -> Trace:
    look = {"mode": "lines+markers", "line": {"color": colour, "dash": dash}, "name": name}
    told = hover(name + ": %{y:.0f}% at %{x:,}")
    return {"x": moments["cycle"], "y": percent, "hovertemplate": told, **look}


def _age_label(result: Backtest) -> str:
    return f"{AXES[result.axis]} run when the forecast was made"
