"""What goes round the body of an interactive page: its style and its scripts.

A file to be mailed holds them all. A server gives `STATIC_FILES` out itself, and links to them.
"""

import functools
from importlib import resources

from markupsafe import Markup

from battbench.reports.pages import render

STATIC_FILES = {
    "page.css": "text/css",
    "plotly.min.js": "text/javascript",
    "page.js": "text/javascript",
}
"""Each name with its media type. They need no `unsafe-inline` or `unsafe-eval` for scripts, but
Plotly needs `style-src 'unsafe-inline'`, and `img-src blob: data:` to save a plot as a picture."""


@functools.cache
def static_file(name: str) -> str:
    if name not in STATIC_FILES:
        raise KeyError(name)
    package, folder = (
        ("plotly", "package_data") if name == "plotly.min.js" else ("battbench.reports", "static")
    )
    return (resources.files(package) / folder / name).read_text(encoding="utf-8")


def linked_assets(static_url: str) -> Markup:
    """For the head of a page whose server has `STATIC_FILES` under `static_url`."""
    return Markup(
        '<link rel="stylesheet" href="{0}/page.css">\n'
        '<script defer src="{0}/plotly.min.js"></script>\n'
        '<script defer src="{0}/page.js"></script>'
    ).format(static_url.rstrip("/"))


def standalone_page(title: str, body: Markup) -> str:
    """One file, which works offline and tells the browser to fetch nothing."""
    assets = {name: Markup(static_file(name)) for name in STATIC_FILES}
    return render("shell.html", title=title, body=body, assets=assets)


def render_body(template: str, **values: object) -> Markup:
    """A template of a body alone, to go in `standalone_page` or in a server's own page."""
    return Markup(render(template, **values))
