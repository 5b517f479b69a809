"""A report's plots of groups: their lives, their ratios, their Weibull fits and their end dates."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from battbench.questions.report import Report
from battbench.reports.cell_traces import CellTraces, joined, named_rows, shortened
from battbench.reports.fade_plots import unit_of
from battbench.reports.pages import GREY
from battbench.reports.plots import INK, Trace, axis, hover, log_axis, plot, translucent

_TALLEST_PX = 860
"""It fits on a sheet of paper."""
_MOST_NAMED_ROWS = 60
_MOST_BANDS = 4
_WEIBULL_TICKS = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 0.8, 0.95, 0.99])
_WEIBULL_MARGIN = 1.6
"""How far the axis goes past the fitted lines, at most, to show their bounds."""


def lives_plot(report: Report, traces: CellTraces) -> Markup:
    """A row for each group: a dot for each cell, and the median with its bounds."""
    forecasts = {forecast.id: forecast for forecast in report.forecasts}
    dots: dict[bool, dict[str, tuple[float, float]]] = {True: {}, False: {}}
    for group, names in traces.by_group(forecasts).items():
        rows = traces.group_number[group] + np.linspace(-0.38, 0.1, len(names) + 2)[1:-1]
        for name, row in zip(names, rows.round(3), strict=True):
            dots[forecasts[name].reached_end_of_life][name] = round(forecasts[name].cycle_life), row
    data = [
        *traces.dots(dots[True], hovertemplate=hover("%{text}", "ended at %{x:,.0f}")),
        *traces.dots(
            dots[False],
            marker={"symbol": "circle-open"},
            hovertemplate=hover("%{text}", "forecast to end at %{x:,.0f}"),
        ),
    ]
    for row, group in enumerate(report.groups["name"]):
        own = report.groups.iloc[[row]]
        median = _ranges(own, "median_life", [row + 0.22], INK, ",.0f", [f"median of {group}"])
        data.append(median | traces.of_group(group))
    lives = pd.concat([report.groups[name] for name in ("longest", "median_life")])
    farthest = max(1.5 * lives.max(), 1.05 * (report.spec or 0))
    layout = {
        "xaxis": axis(
            f"life ({unit_of(report)})",
            rangemode="tozero",
            autorangeoptions={"clipmin": 0, "clipmax": farthest},
        ),
        "yaxis": _rows(list(report.groups["name"])),
        "shapes": [_upright(report.spec, "spec")] if report.spec else [],
    }
    return plot(data, layout, "The lives of each group", _height(len(report.groups), 46))


def ratios_plot(comparisons: pd.DataFrame) -> Markup:
    names = [f"{a} ÷ {b}" for a, b in zip(comparisons["a"], comparisons["b"], strict=True)]
    table = comparisons.assign(row=range(len(names)), name=names)
    data = [
        _ranges(own, "ratio", own["row"], INK if is_clear else GREY, ".2f", own["name"])
        for is_clear, own in table.groupby(table["longer"].notna())
    ]
    rows = named_rows(names)
    rows["ticktext"] = [
        Markup("{}<br>÷ {}" if len(a + b) > 24 else "{} ÷ {}").format(shortened(a), shortened(b))
        for a, b in zip(comparisons["a"], comparisons["b"], strict=True)
    ]
    first, last = min(comparisons["ratio_lower"].min(), 1), max(comparisons["ratio_upper"].max(), 1)
    margin = (last / first) ** 0.08
    layout = {
        "xaxis": log_axis("ratio of lives", first / margin, last * margin),
        "yaxis": rows,
        "shapes": [_upright(1, "equal")],
        "showlegend": False,
    }
    return plot(data, layout, "The ratios of the groups' lives", _height(len(names), 34))


def weibull_plots(report: Report, traces: CellTraces) -> dict[str, Markup]:
    """One for each fit, on the same axes, where a Weibull distribution is a straight line."""
    lines, points = report.weibull_lines, report.weibull_points
    if lines.empty:
        return {}
    dots = {
        row.cell: (row.life, _weibull_y(row.share_ended), 100 * row.share_ended)
        for row in points.itertuples()
    }
    told = hover("%{text}", "ended at %{x:,.0f}", "%{customdata[0]:.0f}% ended by then")
    measured = traces.dots(dots, hovertemplate=told)
    shown = pd.concat([lines["life"][lines["share_ended"] >= _WEIBULL_TICKS[2]], points["life"]])
    shown = np.r_[shown.dropna().to_numpy(float), [report.spec] if report.spec else []]
    first = max(np.nanmin([*lines["life_lower"], shown.min()]), shown.min() / _WEIBULL_MARGIN)
    last = min(np.nanmax([*lines["life_upper"], shown.max()]), shown.max() * _WEIBULL_MARGIN)
    shares = np.r_[_WEIBULL_TICKS, points["share_ended"].to_numpy(float)]
    b10 = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": _weibull_y(0.1)}
    b10 |= {"y1": b10["y0"], **_guide("B10", "start", yanchor="bottom")}
    layout = {
        "xaxis": log_axis(f"life ({unit_of(report)})", first / 1.03, last * 1.03),
        "yaxis": axis(
            "share of cells ended",
            tickvals=_weibull_y(_WEIBULL_TICKS),
            ticktext=[f"{share:.0%}" for share in _WEIBULL_TICKS],
            range=[_weibull_y(shares.min()) - 0.1, _weibull_y(shares.max()) + 0.1],
        ),
        "shapes": [b10, *([_upright(report.spec, "spec")] if report.spec else [])],
    }
    return {
        str(fit): plot([*_fits(own, traces), *measured], layout, f"Weibull plot: {fit}", 420)
        for fit, own in lines.groupby("fit")
    }


def dates_plot(report: Report, traces: CellTraces) -> Markup | None:
    """The cells that have not ended, the first to end at the top."""
    table = report.schedule.table
    table = table[table["status"] == "running"].dropna(subset="end_date").sort_values("end_date")
    if table.empty:
        return None
    columns = ["end_date", "end_date_lower", "end_date_upper"]
    dates = table[columns].apply(lambda own: pd.to_datetime(own).dt.strftime("%Y-%m-%d"))
    dots, bars = {}, {}
    for row, (name, (end, lower, upper)) in enumerate(
        zip(table["cell"], dates.to_numpy(), strict=True)
    ):
        is_bounded = pd.notna(lower) and pd.notna(upper)
        dots[name] = end, row, f"between {lower} and {upper}" if is_bounded else ""
        if is_bounded:
            bars[name] = [lower, upper], [row, row]
    told = hover("%{text}", "should end on %{x|%Y-%m-%d}", "%{customdata[0]}")
    data = [
        *traces.lines(bars, hoverinfo="skip", opacity=0.5),
        *traces.dots(dots, legend=True, hovertemplate=told),
    ]
    today, last = pd.Timestamp(report.schedule.today), pd.Timestamp(dates["end_date"].max())
    farthest = max(last + (last - today), today + pd.Timedelta(days=21))
    earliest = min(today, pd.to_datetime(dates.stack()).min()) - (farthest - today) / 30
    layout = {
        "xaxis": {"type": "date", "autorangeoptions": {"clipmin": earliest, "clipmax": farthest}},
        "yaxis": _rows(list(table["cell"]), "cells, in the order of their ends"),
        "shapes": [_upright(today, "today")],
    }
    height_px = 30 + _height(len(table), 20) if len(table) <= _MOST_NAMED_ROWS else 420
    return plot(data, layout, "When each running cell should end", height_px)


def _fits(lines: pd.DataFrame, traces: CellTraces) -> list[Trace]:
    """The bounds of many groups would hide each other, and show when one group is chosen."""
    data: list[Trace] = []
    is_crowded = lines["group"].nunique() > _MOST_BANDS
    for group, own in lines.groupby("group", sort=False):
        colour, y = traces.colours[str(group)], _weibull_y(own["share_ended"].to_numpy())
        outline = np.r_[own["life_lower"], own["life_upper"][::-1]], np.r_[y, y[::-1]]
        if np.isfinite(outline[0]).all():
            look = {"mode": "none", "fill": "toself", "fillcolor": translucent(colour, 0.13)}
            band = dict(zip("xy", joined([outline]), strict=True)) | look | {"hoverinfo": "skip"}
            data.append(band | traces.of_group(str(group), alone=is_crowded))
        data.append(
            {
                "x": own["life"],
                "y": y,
                "customdata": 100 * own["share_ended"],
                "text": group,
                "mode": "lines",
                "line": {"color": colour, "width": 1.6},
                "hovertemplate": hover("%{text}", "%{customdata:.0f}% end by %{x:,.0f}"),
                **traces.of_group(str(group)),
            }
        )
    return data


def _weibull_y(share_ended: Any) -> Any:
    return np.log(-np.log1p(-share_ended))


def _ranges(
    table: pd.DataFrame, name: str, y: Any, colour: str, form: str, labels: Any
) -> dict[str, Any]:
    """The figure `name` of each row, on a bar between its bounds."""
    value, lower, upper = (table[f"{name}{end}"] for end in ("", "_lower", "_upper"))
    bar = {"array": upper - value, "arrayminus": value - lower, "width": 0, "thickness": 2}
    between = [
        f" ({low:{form}} to {high:{form}})" if np.isfinite([low, high]).all() else ""
        for low, high in zip(lower, upper, strict=True)
    ]
    return {
        "x": value,
        "y": y,
        "error_x": bar,
        "text": labels,
        "customdata": between,
        "mode": "markers",
        "marker": {"color": colour, "symbol": "diamond", "size": 9},
        "hovertemplate": hover("%{text}", f"%{{x:{form}}}%{{customdata}}"),
    }


def _rows(names: list[str], title: str = "groups, in the order of the table") -> Mapping[str, Any]:
    if len(names) <= _MOST_NAMED_ROWS:
        return named_rows(names)
    return axis(title, range=[1.02 * len(names), -0.02 * len(names)])


def _height(rows: int, row_px: int) -> int:
    return min(90 + row_px * rows, _TALLEST_PX)


def _upright(x: Any, label: str) -> dict[str, Any]:
    line = {"type": "line", "yref": "paper", "x0": x, "x1": x, "y0": 0, "y1": 1}
    return line | _guide(label, "end", textangle=0, xanchor="left", yanchor="bottom")


def _guide(text: str, position: str, **placing: Any) -> dict[str, Any]:
    label = {"text": text, "textposition": position, "font": {"size": 11}, **placing}
    return {"line": {"color": "#7b8794", "width": 1, "dash": "dash"}, "label": label}
