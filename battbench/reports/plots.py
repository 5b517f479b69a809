"""The one way to put a Plotly figure in a page.

A figure is plain data, as Plotly's reference describes it: a list of traces, and a layout. Every
string in it is shown as it is written, unless it is `Markup`. `shell.py` adds the scripts.
"""

import datetime
import html
import itertools
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from battbench.reports.pages import COLOURS

Trace = Mapping[str, Any]

INK, QUIET, RULE = "#1c2733", "#5b6875", "#e6eaee"
GROUP_COLOURS = (*COLOURS[:-1], "#332288", "#999933", "#882255", "#555555")
"""Okabe and Ito's colours, then some of Tol's, all made for people with colour blindness."""
_DIGITS = 6
_LOG_TICKS = (
    [1],
    [1, 3],
    [1, 2, 5],
    [1, 1.5, 2, 3, 5, 7],
    [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9],
)
_FEWEST_TICKS = 4
_AXIS = {
    "automargin": True,
    "exponentformat": "none",
    "gridcolor": RULE,
    "linecolor": "#c3cbd3",
    "minorloglabels": "complete",
    "separatethousands": True,
    "ticklabelstandoff": 4,
    "title": {"font": {"size": 12}, "standoff": 8},
    "zeroline": False,
}
_THEME = {
    "colorway": GROUP_COLOURS,
    "font": {"family": "system-ui, sans-serif", "size": 12, "color": QUIET},
    "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
    "hoverdistance": 40,
    "hovermode": "closest",
    "legend": {
        "orientation": "h",
        "x": 0,
        "y": 1,
        "yref": "container",
        "yanchor": "top",
        "tracegroupgap": 0,
    },
    "margin": {"l": 12, "r": 12, "t": 20, "b": 12},
    "modebar": {"bgcolor": "white", "color": "#9aa5b0", "activecolor": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "xaxis": _AXIS | {"showline": True},
    "yaxis": _AXIS,
}


def plot(
    traces: Sequence[Trace], layout: Mapping[str, Any], label: str, height_px: int = 360
) -> Markup:
    """An element that is drawn when it comes into view, or when the page is printed.

    Args:
        traces: they may hold arrays, series, dates and NaN, which leaves a gap in a line.
        label: what it shows, for a screen reader.
    """
    themed = {"template": {"layout": _THEME}, "height": height_px, **layout}
    figure = {"data": traces, "layout": themed}
    return Markup(
        '<div class="plot" role="figure" aria-label="{}" style="height:{}px">{}</div>'
    ).format(label, height_px, json_element(_for_plotly(figure)))


def json_element(content: Any) -> Markup:
    """Data for a page's script. With no `<` in it, nothing in it can end its element."""
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    return Markup(f'<script type="application/json">{text}</script>')


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **settings}


def log_axis(title: str, first: float, last: float) -> dict[str, Any]:
    """With a few round ticks, written in full."""
    ticks = np.array([])
    for digits in _LOG_TICKS:
        ticks = np.outer(10.0 ** np.arange(-6, 10), digits).ravel()
        if len(ticks := ticks[(first <= ticks) & (ticks <= last)]) >= _FEWEST_TICKS:
            break
    settings = {"tickvals": ticks, "tickformat": ",.6~r"} if len(ticks) >= _FEWEST_TICKS else {}
    return axis(title, type="log", range=np.log10([first, last]), **settings)


def hover(*lines: str) -> Markup:
    """A `hovertemplate`. Users' text goes in by a field such as `%{text}`, or through `as_text`."""
    return Markup("<br>".join(lines) + "<extra></extra>")


def as_text(text: str) -> Markup:
    """Plotly reads some HTML in any text, links included, and fills in `%{...}`."""
    return Markup(html.escape(text, quote=False).replace("%{", "&#37;{"))


def group_colours(groups: Iterable[str]) -> dict[str, str]:
    """In the order given. Past ten groups, the colours repeat."""
    return dict(zip(dict.fromkeys(groups), itertools.cycle(GROUP_COLOURS)))


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity:.3g})"


def _for_plotly(value: Any) -> Any:
    if isinstance(value, str):
        return value if isinstance(value, Markup) else as_text(value)
    if isinstance(value, float | np.floating):
        return _short(float(value))
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, Mapping):
        return {key: _for_plotly(item) for key, item in value.items()}
    if isinstance(value, np.datetime64):
        return _for_plotly(pd.Timestamp(value))
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        value = value.tolist()
    if isinstance(value, Iterable):
        return [_for_plotly(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _short(number: float) -> float | None:
    if not math.isfinite(number):
        return None
    return int(number) if number.is_integer() else float(f"{number:.{_DIGITS}g}")
