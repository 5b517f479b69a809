"""Self-contained HTML pages: templates, and matplotlib figures as inline SVG."""

import functools
import io
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup

from battbench.base.files import atomic_path
from battbench.questions.wording import never_all_or_none

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
"""The Okabe-Ito palette, which people with colour blindness can tell apart."""
GREY = "#9aa0a6"

_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "font.size": 10,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "battbench",
    "text.parse_math": False,  # A cell's name is text, even with a $ in it.
}


@contextmanager
def plot_style() -> Iterator[None]:
    import matplotlib as mpl

    with mpl.rc_context(_STYLE):
        yield


def new_figure(width_in: float = 5.2, height_in: float = 4.0) -> "Figure":
    """A figure with fixed margins, which draws in half the time of a computed layout."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width_in, height_in))
    margins = 0.8 / width_in, 0.55 / height_in, 1 - 0.15 / width_in, 1 - 0.3 / height_in
    figure.subplots_adjust(*margins)
    return figure


def svg(figure: "Figure") -> Markup:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
    )
    markup = text.getvalue()
    # Inline SVG needs no prolog, and without a fixed size it follows the width of the page.
    markup = re.sub(r' width="[^"]*" height="[^"]*"', "", markup[markup.index("<svg") :], count=1)
    return Markup(markup)


def save_figure(figure: "Figure", path: Path, dpi: int = 110) -> None:
    """In the format of the path's suffix, and without a date, so that it is the same each time."""
    kind = path.suffix[1:].lower()
    undated = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=dpi, metadata=undated.get(kind))


def number(value: Any, digits: int = 3) -> str:
    """At least `digits` significant digits, never in exponent form; a dash for a missing value."""
    if not isinstance(value, int | float) or not math.isfinite(value):
        return "–"
    magnitude = math.floor(math.log10(abs(value))) + 1 if value else 1
    return f"{value:.{min(max(digits - magnitude, 0), 8)}f}"


def percent(share: Any) -> str:
    return f"{share:.0%}" if isinstance(share, int | float) and math.isfinite(share) else "–"


def whole(value: Any) -> str:
    return f"{value:,.0f}" if _is_known(value) else "–"


def ratio(value: Any) -> str:
    return f"{value:.2f}" if _is_known(value) else "–"


def health(value: Any) -> str:
    return f"{value:.1%}" if _is_known(value) else "–"


def share(value: Any) -> str:
    return never_all_or_none(percent(value))


def day(date: Any) -> str:
    return str(date)[:10] if date else "–"


def bounds(lower: str, upper: str) -> str:
    """Of two formatted ends, either of which may be a dash."""
    told = {
        (True, True): f"({lower} to {upper})",
        (True, False): f"({lower} or more)",
        (False, True): f"(up to {upper})",
    }
    return told.get((lower != "–", upper != "–"), "")


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


def _is_known(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def render(template: str, **values: Any) -> str:
    return environment().get_template(template).render(**values)


@functools.cache
def environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=jinja2.select_autoescape(disabled_extensions=["md"], default=True),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    filters = number, percent, whole, ratio, health, share, day, bounds, counted
    environment.filters |= {one.__name__: one for one in filters}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment
