"""The plots of a campaign's page: every cell at once, their lives by group, and one cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from battbench.cell import AXES, Cell
from battbench.prediction.answer import Forecast
from battbench.reports.pages import COLOURS, GREY, new_figure

Answered = Sequence[tuple[Cell, Forecast]]

_POINTS_IN_ALL, _MIN_POINTS, _MAX_POINTS = 40_000, 16, 400
"""How many points of measured curves the overview draws, so that its size has a bound."""
_MAX_LABEL_CHARACTERS = 24
_EARLIER_COLOURS = COLOURS[4], COLOURS[2]


def campaign_figure(answered: Answered, references: Sequence[Cell] = ()) -> Figure:
    """Health against cycles: solid where measured, dashed with a band where forecast."""
    figure = new_figure(10, 4.8)
    axes = figure.subplots()
    colour_of = _group_colours(answered)
    points = int(np.clip(_POINTS_IN_ALL // len(answered), _MIN_POINTS, _MAX_POINTS))
    colours = [colour_of[forecast.group] for _, forecast in answered]
    whole = [_measured(cell, points) for cell in references]
    axes.add_collection(LineCollection(whole, colors=GREY, linewidths=1))
    measured = [_measured(cell, points) for cell, _ in answered]
    axes.add_collection(LineCollection(measured, colors=colours, linewidths=1.3))

    running = [(cell, f) for cell, f in answered if f.curve and not f.reached_end_of_life]
    ahead = [_ahead(cell, forecast, points) for cell, forecast in running]
    own = [colour_of[forecast.group] for _, forecast in running]
    shade = float(np.clip(0.6 / max(len(running), 1), 0.004, 0.2))
    bands = [band for _, band in ahead]
    axes.add_collection(PolyCollection(bands, facecolors=own, alpha=shade, linewidths=0))
    lines = [line for line, _ in ahead]
    axes.add_collection(LineCollection(lines, colors=own, linewidths=0.9, linestyles="--"))
    ends = [(f.cycle_life, 100 * f.end_of_life_ah / _first_ah(cell)) for cell, f in answered]
    lives, end_percent = np.transpose(ends)
    axes.scatter(lives, end_percent, c=colours, s=14, zorder=3)

    for label, colour, style in [
        ("measured", "black", "-"),
        *(
            [(f"forecast, in its {100 * answered[0][1].level:g}% band", "black", "--")]
            if running
            else []
        ),
        *([("references", GREY, "-")] if references else []),
    ]:
        axes.plot([], [], color=colour, ls=style, lw=1, label=label)
    for group, colour in colour_of.items() if 1 < len(colour_of) <= len(COLOURS) else ():
        axes.plot([], [], "o", color=colour, label=_label(group))
    axes.autoscale_view()
    lowest = end_percent.min()
    quantities = " or ".join(sorted({forecast.quantity for _, forecast in answered}))
    axes.set(xlabel=_axis_name(answered), ylabel=f"% of the first {quantities}", xlim=(0, None))
    axes.set_ylim(bottom=lowest - 0.12 * max(100 - lowest, 1))
    axes.legend(loc="upper right", fontsize=9)
    return figure


def groups_figure(answered: Answered, groups: Sequence[str]) -> Figure:
    """Each cell's life and interval, in a row for its group."""
    height_in = min(1.2 + 0.55 * len(groups), 14)
    figure = new_figure(10, height_in)
    figure.subplots_adjust(left=0.2)
    axes = figure.subplots()
    colour_of = _group_colours(answered)
    for row, group in enumerate(groups):
        own = sorted((f for _, f in answered if f.group == group), key=lambda f: f.cycle_life)
        places = row + np.linspace(-0.35, 0.35, len(own) + 2)[1:-1]
        lower, life, upper = np.transpose([(f.lower, f.cycle_life, f.upper) for f in own])
        colour = colour_of[group]
        axes.hlines(places, lower, upper, color=colour, alpha=0.5, lw=1)
        faces = [colour if f.reached_end_of_life else "white" for f in own]
        axes.scatter(life, places, s=18, facecolors=faces, edgecolors=colour, zorder=3)
    axes.set_yticks(range(len(groups)), [_label(group) for group in groups])
    axes.set(
        xlabel=f"life ({_axis_name(answered)})", xlim=(0, None), ylim=(len(groups) - 0.5, -0.5)
    )
    return figure


def fade_figure(cell: Cell, forecast: Forecast, earlier: Sequence[Forecast] = ()) -> Figure:
    """One cell. `earlier` are forecasts that were made with less of its record."""
    figure = new_figure(6, 3.8)
    axes = figure.subplots()
    cycle, capacity_ah = cell.record.measured("discharge_ah")
    seen = cycle <= (np.inf if earlier else forecast.observed_cycles)
    style: dict[str, Any] = {"marker": "." if cell.record.check_ups else "", "zorder": 3, "lw": 1.2}
    label = "measured" if seen.all() else "seen by the model"
    axes.plot(cycle[seen], capacity_ah[seen], color="black", label=label, **style)
    if not seen.all():
        axes.plot(cycle[~seen], capacity_ah[~seen], color=GREY, label="measured later", **style)
    for old, colour in zip(earlier, _EARLIER_COLOURS, strict=False):
        _draw_forecast(
            axes, old, colour, f"forecast at {cell.record.step} {old.observed_cycles}", shade=0.08
        )
    colour = COLOURS[0] if forecast.in_distribution else COLOURS[1]
    if not (earlier and forecast.reached_end_of_life):
        label = "forecast" if forecast.in_distribution else "forecast: do not trust"
        _draw_forecast(axes, forecast, colour, label, shade=0.22)
    end_ah = forecast.end_of_life_ah
    axes.axhline(end_ah, color=GREY, ls=":", label="end of life")
    axes.plot([forecast.lower, forecast.upper], [end_ah] * 2, color=colour, lw=3)
    axes.plot(forecast.cycle_life, end_ah, "o", color=colour)
    unit = f"{forecast.quantity} ({forecast.unit})" if forecast.unit else "health"
    axes.set(xlabel=AXES[cell.record.axis], ylabel=unit, xlim=(0, None))
    axes.legend(loc="upper right", fontsize=9)
    return figure


def _draw_forecast(axes: Axes, forecast: Forecast, colour: str, label: str, shade: float) -> None:
    if curve := forecast.curve:
        until = _until_the_end(forecast)
        axes.plot(curve["cycle"][until], curve["capacity_ah"][until], "--", c=colour, label=label)
        band = curve["cycle"], curve["lower_ah"], curve["upper_ah"]
        axes.fill_between(*band, color=colour, alpha=shade, lw=0)


def _until_the_end(forecast: Forecast) -> slice:
    return slice((forecast.curve["capacity_ah"] > forecast.end_of_life_ah + 1e-9).sum() + 1)


def _measured(cell: Cell, points: int) -> np.ndarray:
    cycle, capacity_ah = cell.record.measured("discharge_ah")
    return _thinned(np.column_stack([cycle, 100 * capacity_ah / _first_ah(cell)]), points)


def _ahead(cell: Cell, forecast: Forecast, points: int) -> tuple[np.ndarray, np.ndarray]:
    """The corners of a forecast's line, and of its band."""
    middle, low, high = (
        np.column_stack([forecast.curve["cycle"], 100 * forecast.curve[name] / _first_ah(cell)])
        for name in ("capacity_ah", "lower_ah", "upper_ah")
    )
    band = np.vstack([_thinned(low, points), _thinned(high, points)[::-1]])
    return _thinned(middle[_until_the_end(forecast)], points), band


def _thinned(rows: np.ndarray, count: int) -> np.ndarray:
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).round().astype(int)]


def _first_ah(cell: Cell) -> float:
    return cell.without_formation().record.first_ah


def _group_colours(answered: Answered) -> dict[str, str]:
    groups = sorted({forecast.group for _, forecast in answered})
    return {group: COLOURS[place % len(COLOURS)] for place, group in enumerate(groups)}


def _label(group: str) -> str:
    """matplotlib hides a label that starts with an underscore, hence the space."""
    cut = len(group) > _MAX_LABEL_CHARACTERS
    return " " + (group[: _MAX_LABEL_CHARACTERS - 1] + "…" if cut else group or "no group")


def _axis_name(answered: Answered) -> str:
    return " or ".join(dict.fromkeys(AXES[forecast.axis] for _, forecast in answered))
