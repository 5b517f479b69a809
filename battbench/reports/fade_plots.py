"""Capacity over life, measured and forecast: of a whole test, and of one cell."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from battbench.cell import AXES, Cell
from battbench.prediction.answer import Forecast
from battbench.questions.report import Report
from battbench.reports.cell_traces import CellTraces, Line, joined, points_each, thinned
from battbench.reports.pages import COLOURS, GREY
from battbench.reports.plots import INK, Trace, axis, hover, plot, translucent

_MEASURED_POINTS, _REFERENCE_POINTS, _FORECAST_POINTS = 40_000, 10_000, 4_000
_MOST_FORECAST_POINTS = 40
_SHOWN_PAST_THE_END = 0.15
"""Of the fall to the end of life. Zooming out shows the rest."""


def fade_plot(report: Report, traces: CellTraces, references: Sequence[Cell] = ()) -> Markup:
    answered = list(zip(report.cells, report.forecasts, strict=True))
    points = points_each(_MEASURED_POINTS, len(answered))
    measured = {cell.id: _measured(cell, points) for cell in report.cells}
    running = [(c, f) for c, f in answered if f.curve and not f.reached_end_of_life]
    points = min(points_each(_FORECAST_POINTS, len(running)), _MOST_FORECAST_POINTS)
    ahead = {c.id: _in_percent(_median_line(f, points), c) for c, f in running}
    bands = {c.id: _in_percent(_band(f, points), c) for c, f in running}
    ends = {
        f.id: (round(f.cycle_life), round(100 * f.end_of_life_ah / _first_ah(c), 2), _life_text(f))
        for c, f in answered
    }
    ended = {f.id: ends[f.id] for f in report.forecasts if f.reached_end_of_life}
    at = "%{y:.1f}% at %{x:,.0f}"
    of_end = hover("%{text}", "%{customdata[0]}")
    shade = float(np.interp(len(traces.by_group(bands)), [2, 20], [0.12, 0.03]))
    data = [
        *(
            _shaded(joined(bands[name] for name in names), traces.colours[group], shade)
            | traces.of_group(group)
            for group, names in traces.by_group(bands).items()
        ),
        *_references(references),
        *traces.lines(ahead, dash="dot", hovertemplate=hover("%{text}", f"forecast: {at}")),
        *traces.lines(measured, legend=True, hovertemplate=hover("%{text}", at)),
        *traces.dots(ended, hovertemplate=of_end),
        *traces.dots(
            {name: end for name, end in ends.items() if name not in ended},
            marker={"symbol": "circle-open"},
            hovertemplate=of_end,
        ),
    ]
    lowest = min(percent for _, percent, _ in ends.values())
    longest = max(cell.cycle_life or cell.last_cycle for cell in [*report.cells, *references])
    longest = np.nanmax([longest, *(f.cycle_life for f in report.forecasts)])
    quantities = " or ".join(sorted({f.quantity for f in report.forecasts}))
    floor = lowest - _SHOWN_PAST_THE_END * max(100 - lowest, 1)
    layout = {
        "xaxis": axis(
            unit_of(report),
            rangemode="tozero",
            autorangeoptions={"clipmin": 0, "clipmax": 1.1 * longest},
        ),
        "yaxis": axis(f"SOH (% of the first {quantities})", autorangeoptions={"clipmin": floor}),
    }
    return plot(data, layout, "The fade of every cell, measured and forecast", 480)


def cell_fade_plot(
    cell: Cell, forecast: Forecast, events: pd.DataFrame, most_points: int
) -> Markup:
    """In the cell's own unit, with its `events` and what would have been forecast earlier."""
    cycle, capacity_ah = cell.record.measured("discharge_ah")
    colour = COLOURS[0] if forecast.in_distribution else COLOURS[1]
    at = hover("%{y:.4g} at %{x:,.0f}")
    x, y = thinned(cycle, capacity_ah, most_points)
    mode = "lines+markers" if cell.record.check_ups else "lines"
    look = {"mode": mode, "line": {"color": INK, "width": 1.4}, "marker": {"size": 4}}
    data: list[Trace] = [{"x": x, "y": y, "name": "measured", "hovertemplate": at, **look}]
    if forecast.curve and not forecast.reached_end_of_life:
        x, y = _median_line(forecast, _MOST_FORECAST_POINTS)
        name = "forecast" if forecast.in_distribution else "forecast: do not trust"
        look = {"mode": "lines", "line": {"color": colour, "dash": "dot"}, "hovertemplate": at}
        band = _shaded(_band(forecast, _MOST_FORECAST_POINTS), colour, 0.15)
        data += [band | {"showlegend": False}, {"x": x, "y": y, "name": name, **look}]
    for old, own in zip(forecast.earlier, (COLOURS[4], COLOURS[2]), strict=False):
        name = f"forecast at {cell.record.step} {old.cycle:,}"
        then_ah = np.interp(old.cycle, cycle, capacity_ah)
        leader = {"x": [old.cycle, old.lower], "y": [then_ah] * 2, "mode": "lines"}
        look = {"line": {"color": own, "width": 1, "dash": "dot"}, "hoverinfo": "skip"}
        data.append(leader | look | {"showlegend": False, "legendgroup": name})
        data.append(_interval(old.cycle_life, old.lower, old.upper, then_ah, name, own))
    end_ah = forecast.end_of_life_ah
    data.append(
        _interval(forecast.cycle_life, forecast.lower, forecast.upper, end_ah, "life", colour)
    )
    for kind, own in events.dropna(subset="cycle").groupby("kind"):
        x = own["cycle"].to_numpy(float)
        marker = {"symbol": "diamond-open", "size": 11, "color": COLOURS[1], "line": {"width": 2}}
        look = {"mode": "markers", "marker": marker, "hovertemplate": hover("%{text} at %{x:,.0f}")}
        name = str(kind).replace("_", " ")
        y = np.interp(x, cycle, capacity_ah)
        data.append({"x": x, "y": y, "name": name, "text": [name] * len(x), **look})
    end_of_life = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": end_ah, "y1": end_ah}
    layout = {
        "xaxis": axis(AXES[cell.record.axis], rangemode="tozero"),
        "yaxis": axis(f"{forecast.quantity} ({forecast.unit})" if forecast.unit else "SOH"),
        "shapes": [end_of_life | {"line": {"color": GREY, "width": 1, "dash": "dash"}}],
    }
    return plot(data, layout, f"The fade of {cell.id}", 380)


def unit_of(report: Report) -> str:
    return " or ".join(dict.fromkeys(AXES[forecast.axis] for forecast in report.forecasts))


def _life_text(forecast: Forecast) -> str:
    if forecast.reached_end_of_life:
        told = f"ended at {forecast.cycle_life:,.0f}"
    else:
        told = f"forecast to end at {forecast.cycle_life:,.0f}"
        if np.isfinite([forecast.lower, forecast.upper]).all():
            told += f" ({forecast.lower:,.0f} to {forecast.upper:,.0f})"
    return told if forecast.in_distribution else f"{told}: do not trust it"


def _interval(life: float, lower: float, upper: float, y: float, name: str, colour: str) -> Trace:
    bar = {"array": [upper - life], "arrayminus": [life - lower], "width": 0, "thickness": 2.5}
    between = f" ({lower:,.0f} to {upper:,.0f})" if lower < upper else ""
    return {
        "x": [life],
        "y": [y],
        "error_x": bar,
        "mode": "markers",
        "marker": {"color": colour, "size": 9},
        "name": name,
        "legendgroup": name,
        "hovertemplate": hover(f"{name}: {life:,.0f}{between}"),
    }


def _references(cells: Sequence[Cell]) -> list[Trace]:
    if not cells:
        return []
    lines = [_measured(cell, points_each(_REFERENCE_POINTS, len(cells))) for cell in cells]
    runs = [(None, cell.id, len(x) + 1) for cell, (x, _) in zip(cells, lines, strict=True)]
    x, y = joined(lines)
    look = {"mode": "lines", "line": {"color": GREY, "width": 1}, "showlegend": True}
    told = hover("%{text}", "reference: %{y:.1f}% at %{x:,.0f}")
    named = {"name": "references", "meta": {"cells": runs}, "legendrank": 2000}
    return [{"x": x, "y": y, "hovertemplate": told, **named, **look}]


def _shaded(outline: Line, colour: str, opacity: float) -> dict[str, object]:
    look = {"mode": "none", "fill": "toself", "fillcolor": translucent(colour, opacity)}
    return {"x": outline[0], "y": outline[1], "hoverinfo": "skip", **look}


def _measured(cell: Cell, points: int) -> Line:
    return _in_percent(thinned(*cell.record.measured("discharge_ah"), points), cell)


def _median_line(forecast: Forecast, points: int) -> Line:
    """Up to its end of life, after which the curve is flat."""
    curve = forecast.curve
    until = slice((curve["capacity_ah"] > forecast.end_of_life_ah + 1e-9).sum() + 1)
    return thinned(curve["cycle"][until], curve["capacity_ah"][until], points)


def _band(forecast: Forecast, points: int) -> Line:
    low, high = (
        thinned(forecast.curve["cycle"], forecast.curve[name], points)
        for name in ("lower_ah", "upper_ah")
    )
    return np.r_[low[0], high[0][::-1]], np.r_[low[1], high[1][::-1]]


def _in_percent(line: Line, cell: Cell) -> Line:
    return line[0], (100 * line[1] / _first_ah(cell)).round(2)


def _first_ah(cell: Cell) -> float:
    return cell.without_formation().record.first_ah
