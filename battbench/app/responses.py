"""The app's own pages, which go round those of `reports`."""

import functools
import re
from http import HTTPStatus
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup
from starlette.responses import HTMLResponse

from battbench import __version__
from battbench.cell import Cell
from battbench.data.cyclers.names import printable
from battbench.data.cyclers.options import CHOICES, FLAG
from battbench.reports import pages
from battbench.reports.cell_traces import thinned
from battbench.reports.shell import linked_assets, static_file

STATIC_FILES = {"app.css": "text/css", "app.js": "text/javascript"}
_WIDTH, _HEIGHT, _POINTS = 160, 44, 80
_CONTROLS = {
    **dict.fromkeys(["nominal_ah", "nominal_wh", "cell_table"], "the cell table"),
    "end_of_life": "the end of life in the cell table",
    "end_of_life_of": "the end of life in the cell table",
    "layout": "the layout in the cell table",
    "columns": "the choice of columns on the file’s page",
    **{
        name: f"the {words} on the file’s page"
        for name, words in {
            "current_sign": "current sign",
            "date_order": "date order",
            "decimal": "decimal mark",
            "encoding": "encoding",
        }.items()
    },
}
_WITHOUT_A_TERMINAL = {
    "with --factors": "with the tick boxes above",
    "choose --factors without it": "untick it above",
    "give its --nominal-ah": "give its rated capacity in the cell table",
    "with --columns time=NAME:s": "on the file’s page",
    "and --columns.": "and its columns.",
    "see battbench inspect": "see its warnings under Files",
    "battbench predict is better": "the report is better",
    "battbench backtest replays": "The screen Backtest replays",
}


def html(template: str, status: int = HTTPStatus.OK, **values: Any) -> HTMLResponse:
    if body := values.get("body"):
        values["body"] = Markup(_with_controls(str(body)))
    text = _environment().get_template(template).render(**values)
    return HTMLResponse(text.encode(errors="replace"), status)  # A file's name may be no text.


def locked_page(reason: str, status: int = HTTPStatus.FORBIDDEN, asks: bool = True) -> HTMLResponse:
    """For one who is not let in, so it tells nothing of the folder or of the pages' path."""
    style = Markup(static_text("page.css") + static_text("app.css"))
    return html("locked.html", status, reason=reason, asks=asks, style=style)


@functools.cache
def static_text(name: str) -> str:
    if name in STATIC_FILES:
        return (Path(__file__).parent / "static" / name).read_text(encoding="utf-8")
    return static_file(name)


def for_the_screen(message: object) -> str:
    return printable(_with_controls(str(message)))


def _with_controls(text: str) -> str:
    for advice, instead in _WITHOUT_A_TERMINAL.items():
        text = text.replace(advice, instead)
    return FLAG.sub(_control, text)


def _control(flag: re.Match[str]) -> str:
    """A message names the flag that settles it, and here a control does that."""
    name, value = flag["name"], flag["value"]
    is_choice = value in CHOICES.get(name, ())
    return _CONTROLS.get(name, flag[0]) + f" ({value})" * is_choice


def small_curve(cell: Cell) -> Markup:
    """Its capacity over its record, with a dashed line at its end of life."""
    cycle, capacity = thinned(*cell.record.measured("discharge_ah"), _POINTS)
    if len(cycle) == 0:
        return Markup("")
    low, high = (
        np.nanmin([*capacity, cell.end_of_life_ah]),
        np.nanmax([*capacity, cell.end_of_life_ah]),
    )
    x = np.interp(cycle, [cycle[0], cycle[-1]], [2, _WIDTH - 2])
    *y, end = np.interp([*capacity, cell.end_of_life_ah], [low, high], [_HEIGHT - 3, 3])
    points = " ".join(f"{across:.1f},{down:.1f}" for across, down in zip(x, y, strict=True))
    return Markup(
        '<svg class="curve" viewBox="0 0 {0} {1}" role="img" aria-label="The fade of {2}">'
        '<path d="M0 {3:.1f}H{0}"/><polyline points="{4} {5}"/></svg>'
    ).format(_WIDTH, _HEIGHT, cell.id, np.nan_to_num(end), points, points.split()[-1])


@functools.cache
def _environment() -> jinja2.Environment:
    shared = pages.environment()
    assert shared.loader
    own = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    environment = shared.overlay(loader=jinja2.ChoiceLoader([own, shared.loader]))
    environment.filters = shared.filters | {"plain": for_the_screen, "small_curve": small_curve}
    environment.globals = {**shared.globals, "linked_assets": linked_assets, "version": __version__}
    return environment
