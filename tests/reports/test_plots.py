import datetime
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from markupsafe import Markup

from battbench.reports.plots import axis, group_colours, hover, plot
from battbench.reports.shell import STATIC_FILES, linked_assets, standalone_page, static_file
from tests.pages import figures_in

AWKWARD = '</script><a href="page.html">A&amp;B</a> <b>%{x}</b> <!-- $x$'


def named(name):
    line = {"x": [1, 2, 3], "y": [1, 2, 1], "name": name, "text": [name] * 3, "showlegend": True}
    return plot([line | {"hovertemplate": hover("%{text}")}], {"xaxis": axis(name)}, name)


def test_arrays_dates_and_gaps_become_json_that_plotly_accepts():
    trace = {
        "x": pd.Series(pd.to_datetime(["2024-01-02", None, "2024-01-04"])),
        "y": np.array([1 / 3, np.nan, 1234567.0]),
        "customdata": [np.int64(3), datetime.date(2024, 5, 6), np.float32(0.1)],
    }
    figure = figures_in(plot([trace], {}, "a plot"))["a plot"]
    assert figure["data"] == [
        {
            "x": ["2024-01-02T00:00:00", None, "2024-01-04T00:00:00"],
            "y": [0.333333, None, 1234567],
            "customdata": [3, "2024-05-06", 0.1],
        }
    ]
    go.Figure(figure)  # It refuses a setting that Plotly does not have.


def test_no_text_can_end_the_element_that_holds_a_figure():
    element = named(AWKWARD)
    assert re.findall("</?[a-z!]+", element) == ["<div", "<script", "</script", "</div"]


def test_groups_keep_their_order_and_ten_have_colours_of_their_own():
    colours = group_colours(map(str, [*range(11, 0, -1), 11]))
    assert list(colours) == [str(number) for number in range(11, 0, -1)]
    assert len(set(colours.values())) == 10


def test_only_the_listed_files_are_given_out():
    assert "plotly.js" in static_file("plotly.min.js")[:100]
    with pytest.raises(KeyError):
        static_file("../shell.py")


@pytest.mark.slow
def test_users_text_stays_text_in_a_browser(show):
    tab = show(standalone_page(AWKWARD, named(AWKWARD)))
    assert tab.locator(".legendtext").text_content() == AWKWARD
    assert tab.locator(".xtitle").text_content() == AWKWARD
    tab.locator(".point").nth(1).hover(force=True)
    assert tab.locator(".hovertext").text_content() == AWKWARD
    assert tab.locator("main a").count() == 0
    buttons = [one.get_attribute("data-title") for one in tab.locator(".modebar-btn").all()]
    assert len(buttons) == 5
    assert not re.search("cloud|share|plotly", " ".join(buttons), re.IGNORECASE)


@pytest.mark.slow
def test_a_plot_far_down_waits_until_the_page_is_printed(show):
    gap = Markup('<p style="height:4000px"></p>')
    tab = show(standalone_page("two", named("near") + gap + named("far")))
    tab.locator(".legendtext").wait_for()
    assert tab.locator(".legendtext").all_text_contents() == ["near"]
    tab.pdf()
    assert tab.locator(".legendtext").all_text_contents() == ["near", "far"]


@pytest.mark.slow
def test_a_server_can_forbid_inline_scripts(tab):
    page = f'<!doctype html><link rel="icon" href="data:,">{linked_assets("/")}{named("served")}'
    policy = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data: blob:"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path[1:]
            self.send_response(200)
            self.send_header("Content-Type", f"{STATIC_FILES.get(name, 'text/html')};charset=utf-8")
            self.send_header("Content-Security-Policy", policy)
            self.end_headers()
            self.wfile.write((static_file(name) if name else page).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            tab.goto(f"http://127.0.0.1:{server.server_port}/")
            assert tab.locator(".legendtext").text_content() == "served"
        finally:
            server.shutdown()
