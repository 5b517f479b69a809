"""A comparison's figures, at the size at which they are printed."""

import math
import textwrap
from collections.abc import Collection, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from battbench.leaderboard.standings import Line
from battbench.leaderboard.tables import METRIC_HEADERS
from battbench.reports.pages import COLOURS, GREY, plot_style, save_figure

_PAGE_WIDTH_IN, _COLUMN_WIDTH_IN = 7.0, 3.4
_PANELS_ACROSS = 4
_NAME_LETTERS = 28
_LOG_FROM_RATIO = 20
_MARKERS = "os^Dv"
# Journals refuse the Type 3 fonts that matplotlib embeds by default.
_PRINT: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
}


def plot_errors(
    table: pd.DataFrame, metric: str, level: float, own: Collection[str], title: str, path: Path
) -> None:
    """Each row's ranking error with its interval, in a panel for each part. `own` stand out."""
    parts = list(dict.fromkeys(table["part"]))
    names = list(dict.fromkeys([*table.loc[table["part"] == parts[-1], "name"], *table["name"]]))
    labels = [textwrap.fill(name, _NAME_LETTERS) for name in names]
    row_in = 0.08 + 0.13 * max(label.count("\n") + 1 for label in labels)
    with plot_style(), mpl.rc_context(_PRINT):
        figure, panels = _panels(len(parts), 0.55 + row_in * len(names), title)
        for part, axes in zip(parts, panels, strict=True):
            rows = table[table["part"] == part]
            for row in rows.to_dict("records"):
                height, is_own = names.index(row["name"]), row["name"] in own
                colour, marker = (COLOURS[1], "D") if is_own else (COLOURS[0], "o")
                axes.plot([row["lower"], row["upper"]], [height] * 2, color=colour, lw=1.2)
                axes.plot(row[metric], height, marker, color=colour, ms=4)
            axes.set(title=part, yticks=range(len(names)), ylim=(len(names) - 0.5, -0.5))
            axes.set_yticklabels(labels)
            axes.grid(axis="y", color="#eeeeee")
            shown = rows[[metric, "lower", "upper"]].to_numpy(float)
            if 0 < _LOG_FROM_RATIO * np.nanmin(shown) < np.nanmax(shown):
                axes.set(xscale="log", title=f"{part}\n(log scale)")
                _label_plainly(axes.xaxis, np.nanmax(shown) / np.nanmin(shown))
            else:
                axes.set_xlim(0, 1.07 * np.nanmax(shown) or 1)
                axes.xaxis.set_major_locator(MaxNLocator(4))
        unit = "%" if metric.endswith("mape") else "cycles"
        name = METRIC_HEADERS[metric].removesuffix(" %")
        figure.supxlabel(f"{name} ({unit}), with {level * 100:g}% interval", size=8)
        save_figure(figure, path, dpi=300)


def plot_parity(parts: Mapping[str, Sequence[Line]], output: str, title: str, path: Path) -> None:
    """Predicted against true, in a panel for each method, and all on the same scales."""
    lines = [(part, line) for part, own in parts.items() for line in own]
    names = list(dict.fromkeys(line.model for _, line in lines))
    values = np.concatenate([line.samples[["truth", "prediction"]] for _, line in lines])
    truth = values[:, 0]
    # One wild answer would squeeze all the others into a corner, so it is drawn at the edge.
    low = max(values[values > 0].min(), truth.min() / 3) / 1.15
    high = min(values.max(), truth.max() * 3) * 1.15
    styles = dict(zip(parts, zip(cycle(COLOURS), cycle(_MARKERS)), strict=False))
    across = min(len(names), _PANELS_ACROSS)
    with plot_style(), mpl.rc_context(_PRINT):
        legend_in = 0.2 * math.ceil(len(parts) / 3) * (len(parts) > 1)
        figure, panels = _panels(len(names), 3.1 if across < 3 else 7.4 / across, title, legend_in)
        handles = {}
        for part, line in lines:
            axes, (colour, marker) = panels[names.index(line.model)], styles[part]
            rows = line.samples.query("draw == 0") if "draw" in line.samples else line.samples
            inside = rows["prediction"].between(low, high)
            style: dict[str, Any] = {
                "color": colour,
                "ms": 2.8,
                "mew": 0.6,
                "ls": "",
                "mfc": "none",
            }
            (handles[part],) = axes.plot(
                *rows.loc[inside, ["truth", "prediction"]].T.values, marker=marker, **style
            )
            outside = rows[~inside]
            edge = outside["prediction"].clip(low, high)
            axes.plot(outside["truth"], edge, marker="x", clip_on=False, in_layout=False, **style)
        for name, axes in zip(names, panels, strict=True):
            axes.plot([low, high], [low, high], color=GREY, lw=0.8, zorder=0)
            axes.set(xscale="log", yscale="log", xlim=(low, high), ylim=(low, high), box_aspect=1)
            axes.set_title(textwrap.fill(name, _NAME_LETTERS))
            axes.set_xlabel(f"true {output.replace('_', ' ')} (cycles)")
            if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                axes.set_ylabel("predicted (cycles)")
            for axis in (axes.xaxis, axes.yaxis):
                _label_plainly(axis, high / low)
        if len(parts) > 1:
            columns = min(len(parts), 3 if across == 1 else 5)
            figure.legend(
                handles.values(),
                handles.keys(),
                loc="outside lower center",
                ncols=columns,
                columnspacing=1,
                handletextpad=0,
            )
        save_figure(figure, path, dpi=300)


def _panels(
    count: int, height_in: float, title: str, extra_in: float = 0.2
) -> tuple[Figure, list[Axes]]:
    across = min(count, _PANELS_ACROSS)
    down = math.ceil(count / across)
    size_in = _COLUMN_WIDTH_IN if count == 1 else _PAGE_WIDTH_IN, height_in * down + extra_in
    figure = Figure(figsize=size_in, layout="constrained")
    panels = list(figure.subplots(down, across, sharey=True, squeeze=False).flat)
    for unused in panels[count:]:
        unused.remove()
    if title:
        figure.suptitle(title)
    return figure, panels[:count]


def _label_plainly(axis: Axis, ratio: float) -> None:
    """A log axis that spans this ratio, with a few numbers that need no exponent."""
    steps = (1, 2, 5) if ratio < 20 else (1, 3) if ratio < 150 else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=3 if ratio > 1e3 else 15))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())
