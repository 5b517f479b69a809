"""The page of `battbench backtest --html`."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from battbench import __version__
from battbench.cell import AXES
from battbench.questions.backtest import Backtest
from battbench.reports.backtest_summary import LEGEND, moments_table
from battbench.reports.forecast_summary import interval_name
from battbench.reports.pages import COLOURS, GREY, new_figure, plot_style, render, svg

_MOST_BARS, _MOST_LISTED = 60, 500
"""Of one moment, and of the whole page."""
_SLOT_SHARE = 0.7


def render_backtest(result: Backtest, failed: Mapping[str, str]) -> str:
    with plot_style():
        figures = (
            svg(outcomes_figure(result)),
            svg(error_figure(result)),
            svg(coverage_figure(result)),
        )
    headers, rows = moments_table(result)
    misses = result.forecasts[~result.forecasts["held"].fillna(True)]
    return render(
        "backtest.html",
        result=result,
        known=result.forecasts["held"].dropna(),
        figures=figures,
        headers=headers,
        rows=rows,
        legend=LEGEND,
        misses=misses.head(_MOST_LISTED).astype({"measured_life": float}).to_dict("records"),
        miss_count=len(misses),
        interval=interval_name(result.level),
        failed=failed,
        version=__version__,
        simulated=any(cell.simulated for cell in result.cells),
    )


def outcomes_figure(result: Backtest) -> Figure:
    """At each moment, each cell's interval beside what it then lived, the shortest-lived first."""
    figure = new_figure(10, 4.6)
    axes, cycles = figure.subplots(), result.moments["cycle"].tolist()
    table = result.forecasts.assign(
        lived=lambda rows: rows["measured_life"].fillna(rows["last_cycle"])
    )
    for slot, cycle in enumerate(cycles):
        own = table[table["cycle"] == cycle].sort_values("lived")
        own = own.iloc[np.linspace(0, len(own) - 1, min(len(own), _MOST_BARS)).round().astype(int)]
        x = slot + _SLOT_SHARE * np.linspace(-0.5, 0.5, len(own) + 2)[1:-1]
        colours = np.where(own["held"].fillna(True), COLOURS[0], COLOURS[1]).tolist()
        ended, lived = own["measured_life"].notna().to_numpy(), own["lived"].to_numpy(float)
        axes.vlines(x, own["lower"], own["upper"], colors=colours, alpha=0.45, lw=1.5)
        axes.scatter(x, own["cycle_life"], c=colours, marker="_", s=18)
        axes.scatter(x[ended], lived[ended], c="black", s=7, zorder=3)
        axes.scatter(x[~ended], lived[~ended], c=GREY, marker="^", s=12, zorder=3)
    axes.plot([], [], color=COLOURS[0], label=f"forecast and {interval_name(result.level)}")
    axes.plot([], [], color=COLOURS[1], label="missed")
    axes.plot([], [], ".", color="black", label="measured life")
    axes.plot([], [], "^", ms=4, color=GREY, label="still running at")
    axes.set_xticks(range(len(cycles)), list(map(str, cycles)))
    axes.set(xlabel=_age_label(result), ylabel=f"life ({AXES[result.axis]})", yscale="log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), fontsize=9, ncols=4)
    return figure


def error_figure(result: Backtest) -> Figure:
    figure = new_figure(5, 3.2)
    axes, moments = figure.subplots(), result.moments
    axes.axhline(0, color=GREY, lw=1)
    axes.plot(moments["cycle"], moments["mape"], "o-", label="error (MAPE)")
    axes.plot(moments["cycle"], moments["bias"], "s--", ms=4, label="bias")
    axes.set(xlabel=_age_label(result), ylabel="% of the measured life", xlim=_age_range(result))
    axes.legend(fontsize=9)
    return figure


def coverage_figure(result: Backtest) -> Figure:
    figure = new_figure(5, 3.2)
    axes, moments = figure.subplots(), result.moments
    axes.axhline(100 * result.level, color=GREY, ls=":", label="as claimed")
    axes.plot(moments["cycle"], 100 * moments["coverage"], "o-", label="held")
    axes.set(
        xlabel=_age_label(result), ylabel="% of intervals", xlim=_age_range(result), ylim=(-3, 103)
    )
    axes.legend(fontsize=9)
    return figure


def _age_label(result: Backtest) -> str:
    return f"{AXES[result.axis]} run when the forecast was made"


def _age_range(result: Backtest) -> tuple[float, float]:
    return 0, 1.08 * result.moments["cycle"].max()
