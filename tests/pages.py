"""Reads the figures, tables and sections of an interactive page, without a browser."""

import html
import json
import re

_PLOT = re.compile(r'<div class="plot" [^>]*aria-label="([^"]*)"[^>]*><script[^>]*>(.*?)</script>')


def figures_in(page):
    """By their labels. Of two with one label, it is the first."""
    return {
        html.unescape(label): json.loads(text) for label, text in _PLOT.findall(str(page))[::-1]
    }


def table_in(page, name):
    """The text of each cell of each row."""
    body = re.search(rf'(?s)<table [^>]*id="{name}">.*?<tbody>(.*?)</tbody>', page)[1]
    rows = body.split("</tr>")[:-1]
    return [list(map(_text, re.findall(r"(?s)<td[^>]*>(.*?)</td>", row))) for row in rows]


def section_in(page, name):
    return _text(re.search(rf'(?s)<section [^>]*id="{name}">(.*?)</section>', page)[1])


def _text(markup):
    return " ".join(html.unescape(re.sub(r"<script.*?</script>|<[^>]*>", "", str(markup))).split())
