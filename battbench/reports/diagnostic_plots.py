"""Why cells fade: resistance, coulombic efficiency and temperature, and voltage curves."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from battbench.cell import AXES, Cell
from battbench.questions.diagnostics import Diagnostics
from battbench.reports.cell_traces import MOST_POINTS, CellTraces, medians, points_each, thinned
from battbench.reports.plots import Trace, axis, hover, plot

_POINTS_IN_ALL = 15_000
_BY_AGE = ("#9ecae1", "#6baed6", "#4292c6", "#2171b5", "#08519c", "#08306b", "#03122b")
_USUAL_SHARES = 0.005, 0.995
_HEIGHT_PX = 300


class _Measure(NamedTuple):
    title: str
    unit: str
    factor: float


_MEASURES = {
    "resistance_ohm": _Measure("Resistance", "mΩ", 1000),
    "coulombic_efficiency": _Measure("Coulombic efficiency", "%", 100),
    "temperature_c": _Measure("Temperature", "°C", 1),
}


def trend_plots(
    diagnostics: Mapping[str, Diagnostics],
    traces: CellTraces,
    unit: str,
    most_points: int = MOST_POINTS,
) -> dict[str, Markup]:
    """By its title, a plot over life of each measure that some of these cells have."""
    plots, fewer = {}, thinned if len(diagnostics) == 1 else medians
    for column, measure in _MEASURES.items():
        tables = {name: one.by_cycle for name, one in diagnostics.items() if column in one.by_cycle}
        points = min(points_each(_POINTS_IN_ALL, len(tables)), most_points)
        values = {name: measure.factor * table[column].to_numpy() for name, table in tables.items()}
        lines = {name: fewer(tables[name]["cycle"], y, points) for name, y in values.items()}
        if not (lines := {name: line for name, line in lines.items() if len(line[0])}):
            continue
        told = hover("%{text}", f"%{{y:.5g}} {measure.unit} at %{{x:,.0f}}")
        layout = {
            "xaxis": axis(unit, rangemode="tozero"),
            "yaxis": axis(measure.unit, range=_usual_range(np.concatenate(list(values.values())))),
        }
        data = traces.lines(lines, hovertemplate=told)
        plots[measure.title] = plot(data, layout, f"{measure.title} over life", _HEIGHT_PX)
    return plots


def curve_plots(
    cell: Cell, diagnostics: Diagnostics, most_points: int = MOST_POINTS
) -> dict[str, Markup]:
    """By their titles, voltage and dQ/dV at a few ages. The older the cell, the darker the line."""
    if (curves := diagnostics.curves).empty:
        return {}
    by_cycle = dict(list(curves.groupby("cycle")))
    shades = np.linspace(0, len(_BY_AGE) - 1, len(by_cycle)).round().astype(int)
    unit, step = cell.record.unit or "share of the first", cell.record.step

    def drawn(title: str, x: str, y: str, x_title: str, y_title: str) -> Markup:
        data: list[Trace] = []
        for (cycle, own), shade in zip(by_cycle.items(), shades, strict=True):
            line = dict(zip("xy", thinned(own[x], own[y], most_points // 3), strict=True))
            look = {"mode": "lines", "line": {"color": _BY_AGE[shade], "width": 1.5}}
            told = hover(f"{step} {cycle:,.0f}", "%{y:.4g} at %{x:.4g}")
            data.append({**line, **look, "name": f"{cycle:,.0f}", "hovertemplate": told})
        legend = {"orientation": "v", "x": 1.02, "yref": "paper"}
        layout = {
            "xaxis": axis(x_title),
            "yaxis": axis(y_title),
            "legend": legend | {"title": {"text": step}},
            "showlegend": True,
        }
        label = f"{title} of {cell.id}, after some {AXES[cell.record.axis]}"
        return plot(data, layout, label, _HEIGHT_PX)

    volts, leg = "voltage (V)", diagnostics.leg
    return {
        f"Voltage on {leg}": drawn(
            "Voltage", "capacity_ah", "voltage_v", f"capacity ({unit})", volts
        ),
        f"dQ/dV on {leg}": drawn(
            "dQ/dV", "voltage_v", "dq_dv_ah_per_v", volts, f"dQ/dV ({unit} per V)"
        ),
    }


def _usual_range(values: np.ndarray) -> list[float] | None:
    """One wild reading would flatten every line. Zooming out shows it."""
    low, high = np.nanquantile(values, _USUAL_SHARES)
    margin = 0.15 * (high - low)
    return [low - margin, high + margin] if margin > 0 else None
