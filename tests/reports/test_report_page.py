import re
from dataclasses import replace

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest

import battbench
from battbench.base.deprecation import BattbenchDeprecationWarning
from battbench.errors import UserError
from battbench.questions import forecasted
from battbench.reports import forecast_report, report_page
from battbench.reports.cell_traces import medians, thinned
from battbench.reports.pages import share
from battbench.reports.report_page import cell_body, render_report, report_body
from tests.fades import fading, stopped
from tests.pages import figures_in, section_in, table_in

AWKWARD = '<a href="x.html">B</a></template></script>'
FADE = "The fade of every cell, measured and forecast"
LIVES = {"A": (333, 422, 458), AWKWARD: (700, 800, 950)}


def under_test(name, life, group):
    cell = fading(name, life, "knee", noise=2e-4, group=group).until(500)
    cycle = cell.record.cycle
    date = np.datetime64("now") - (500 - cycle) * np.timedelta64(3, "h")
    return replace(cell, record=replace(cell.record, date=date, resistance_ohm=0.02 + cycle / 1e5))


@pytest.fixture(scope="module")
def report():
    cells = [under_test(f"{g}{life}", life, g) for g, lives in LIVES.items() for life in lives]
    return battbench.report(cells, spec=400, title=AWKWARD)


@pytest.fixture(scope="module")
def body(report):
    return str(report_body(report))


def lines_of(trace):
    """Each cell's points, as the page's script finds them."""
    names = [name for _, name, points in trace["meta"]["cells"] for _ in range(points)]
    return pd.DataFrame({"x": trace["x"], "y": trace["y"]}, index=names).dropna()


def test_the_page_opens_with_its_title_date_version_and_summary(report, body):
    opening = body[: body.index('id="groups"')]
    assert f"{report.made_on} · battbench {battbench.__version__}" in opening
    assert all(sentence in section_in(body, "summary") for sentence in report.summary)
    assert AWKWARD not in body


def test_a_groups_row_has_its_own_figures_and_runs_from_shortest_to_longest(report, body):
    group = report.groups.set_index("name").loc["A"]
    lives = [f.cycle_life for f in report.forecasts if f.group == "A"]
    median, b10 = (
        "{:.0f} ({:.0f} to {:.0f})".format(*group[[name, f"{name}_lower", f"{name}_upper"]])
        for name in ("median_life", "b10")
    )
    ends = [f"{life:.0f}" for life in (min(lives), max(lives))]
    assert ["A", "3", "3", median, b10, *ends] in table_in(body, "group-table")
    assert lives == pytest.approx(LIVES["A"], abs=2)


@pytest.mark.parametrize("side", ["a", "b"])
def test_a_verdict_names_the_side_that_lasts_longer(report, side):
    turned = report.comparisons.assign(longer=report.comparisons[side])
    (row,) = table_in(report_body(replace(report, comparisons=turned)), "comparison-table")
    assert row[:3] == [turned["a"][0], turned["b"][0], f"{side.upper()} lasts longer"]


def test_every_figure_is_one_that_plotly_accepts(body):
    figures = figures_in(body)
    assert len(figures) > 15
    for figure in figures.values():
        go.Figure(figure)


def test_each_line_of_the_fade_plot_is_that_of_the_cell_that_it_names(report, body):
    traces = figures_in(body)[FADE]["data"]
    solid = [t for t in traces if t.get("line", {}).get("dash") == "solid" and t["name"] == "A"]
    lines = lines_of(solid[0])
    for cell in report.cells[:3]:
        own, record = lines.loc[cell.id], cell.record
        expected = 100 * np.interp(own["x"], record.cycle, record.discharge_ah) / record.first_ah
        assert own["y"].to_numpy() == pytest.approx(expected, abs=0.01)
        assert own["x"].iloc[-1] == cell.last_cycle


def test_the_weibull_plots_put_b10_on_the_line_of_ten_percent(report, body):
    for fit, column in (("forecasts", "b10"), ("classical", "classical_b10")):
        figure = figures_in(body)[f"Weibull plot: {fit}"]
        axis = figure["layout"]["yaxis"]
        tenth = axis["tickvals"][axis["ticktext"].index("10%")]
        assert tenth == pytest.approx(np.log(-np.log(0.9)), abs=1e-4)
        lines = [trace for trace in figure["data"] if trace["mode"] == "lines"]
        drawn = [np.interp(tenth, line["y"], line["x"]) for line in lines]
        assert drawn == pytest.approx(report.groups[column].dropna().tolist(), rel=1e-3)


def test_a_section_with_nothing_to_show_says_why():
    body = report_body(battbench.report([stopped(fading(), 12)], by="maker"))
    for section, words in {
        "comparisons": "No cell has a value of 'maker'",
        "specification": "No specification was given",
        "schedule": "no dates",
        "events": "No knee",
        "why": "no voltage curves",
        "changes": "No earlier report",
        "failed": "Every file was read",
    }.items():
        assert words in section_in(body, section)
    assert "forecast life" in section_in(body, "the-cell")
    assert not re.search(r"\b(nan|None|NaT)\b", re.sub(r"<[^>]*>", " ", str(body)))


def test_a_shared_event_is_told_once_and_before_the_knees(report):
    rows = [("A333", 9, "knee", pd.NaT, "A333 bends.")]
    rows += [(name, 5, "shared", pd.NaT, "All dipped.") for name in ("A422", "A458")]
    events = pd.DataFrame(rows, columns=["cell", "cycle", "kind", "date", "text"])
    shared, knee = table_in(report_body(replace(report, events=events)), "event-table")
    assert shared[1].startswith("All dipped. The 2 cells")
    assert knee == ["knee", "A333 bends.", "9"]


def test_voltage_curves_are_shown_where_the_files_have_them(cells):
    body = report_body(battbench.report(cells[:1]), backtest_url="/later")
    curves = cells[0].record.discharge_curves
    label = f"Voltage of {cells[0].id}, after some cycles"
    first = figures_in(body)[label]["data"][0]
    assert max(first["x"]) == pytest.approx(curves.capacity_ah[0].max(), rel=0.01)
    assert max(first["y"]) == pytest.approx(curves.span_v[0].max(), rel=0.01)


def test_a_server_links_to_cells_and_to_the_backtest(report):
    fresh = replace(report, test=replace(report.test))
    body = report_body(fresh, cell_url=lambda name: f"/cell/{len(name)}", backtest_url="/replay")
    assert 'href="/cell/4"' in body
    assert 'href="/replay"' in body
    assert "<template" not in body
    assert "replay" not in vars(fresh.test)
    assert "The fade of A333" in figures_in(cell_body(report, "A333"))
    with pytest.raises(UserError, match="no cell named"):
        cell_body(report, "A")


def test_a_large_test_draws_the_most_urgent_cells_and_says_so(report, monkeypatch):
    monkeypatch.setattr(report_page, "MOST_DRAWN_CELLS", 1)
    body = report_body(report)
    drawn = [cell.id for cell in report.cells if f"The fade of {cell.id}" in figures_in(body)]
    assert drawn == [f"{AWKWARD}700"]
    assert body.count("have plots of their own") == 5


def test_a_large_test_replays_a_sample_whatever_its_order_and_says_so(report, monkeypatch):
    monkeypatch.setattr(forecasted, "_ALWAYS_REPLAYED", 2)
    tests = [replace(report.test, sources=report.cells[::step]) for step in (1, -1)]
    one, other = ([cell.id for cell in test.replay.backtest.cells] for test in tests)
    assert one == other
    assert len(one) == 2
    body = report_body(replace(report, test=tests[0]))
    assert "2 of the 6 cells were drawn at random" in section_in(body, "backtest")


def test_thinning_keeps_both_ends_and_a_spike_and_invents_no_point():
    x = np.arange(5000.0)
    y = 1 - x / 20_000
    y[[1234, 2000]] = 0.5, np.nan
    thin_x, thin_y = thinned(x, y, 20)
    assert len(thin_x) <= 20
    assert {0, 1234, 4999} <= set(thin_x)
    assert thin_y == pytest.approx(y[thin_x.astype(int)], abs=1e-4)
    middle_x, middle_y = medians(x, y, 20)
    assert middle_y == pytest.approx(1 - middle_x / 20_000, abs=1e-3)


def test_a_coin_cells_small_values_are_not_rounded_away():
    y = np.linspace(4e-6, 3e-6, 50)
    assert thinned(range(50), y)[1] == pytest.approx(y, rel=1e-4, abs=0)


def test_an_estimated_share_is_never_all_or_none():
    assert [share(value) for value in (0.0001, 0.5, 0.9999, None)] == ["<1%", "50%", ">99%", "–"]


def test_the_first_releases_page_and_figure_still_work(report):
    answered = report.cells[-1], report.forecasts[-1]
    with pytest.warns(BattbenchDeprecationWarning):
        assert "cut short" in forecast_report.render_forecasts([answered], None, {"a": "cut short"})
    with pytest.warns(BattbenchDeprecationWarning):
        lines = forecast_report.fade_figure(*answered).axes[0].lines
    assert lines[-1].get_xdata() == [answered[1].cycle_life]


def point_on_screen(tab, section, x, y):
    tab.locator(section).scroll_into_view_if_needed()
    area = tab.locator(f"{section} .nsewdrag").bounding_box()
    (left, right), (bottom, top) = ranges_of(tab, section)
    return (
        area["x"] + area["width"] * (x - left) / (right - left),
        area["y"] + area["height"] * (top - y) / (top - bottom),
    )


def ranges_of(tab, section):
    plot = tab.locator(f"{section} .plot")
    return plot.evaluate("({layout}) => [layout.xaxis.range, layout.yaxis.range]")


@pytest.mark.slow
def test_the_fade_plot_names_a_cell_opens_it_and_zooms(report, show):
    tab = show(render_report(report))
    record = report.cells[1].record
    at = point_on_screen(tab, "#fade", 390, 100 * record.discharge_ah[389] / record.first_ah)
    tab.mouse.move(*at)
    assert tab.locator("#fade .hovertext").text_content().startswith("A422")
    tab.mouse.click(*at)
    tab.locator("dialog .plot .point").first.wait_for()
    assert tab.locator("dialog h2").text_content() == "A422"
    tab.keyboard.press("Escape")

    start, end = (point_on_screen(tab, "#fade", *corner) for corner in ((100, 98), (300, 85)))
    tab.mouse.move(*start)
    tab.mouse.down()
    tab.mouse.move(*end, steps=4)
    tab.mouse.up()
    assert ranges_of(tab, "#fade")[0] == pytest.approx([100, 300], abs=5)


@pytest.mark.slow
def test_tables_sort_and_a_group_is_shown_alone(report, show):
    tab = show(render_report(report))
    names = tab.locator("#cell-table tbody tr:visible a")
    rising = [f.id for f in sorted(report.forecasts, key=lambda f: f.cycle_life)]
    for expected in (rising, rising[::-1]):
        tab.locator("#cell-table").get_by_role("button", name=re.compile("^life")).click()
        assert names.all_text_contents() == expected

    tab.locator("#groups").scroll_into_view_if_needed()
    tab.locator("#groups .point").first.wait_for()
    tab.select_option("#group-filter", label="A")
    assert names.all_text_contents() == ["A458", "A422", "A333"]
    assert tab.locator("#groups .point").count() == 3 + 1  # The median is a point too.
    tab.locator("#fade").scroll_into_view_if_needed()  # It is drawn only now.
    tab.locator("#fade .point").first.wait_for()
    assert tab.locator("#fade .point").count() == 3
    assert tab.locator('a[href="x.html"]').count() == 0


@pytest.mark.slow
def test_it_fits_a_narrow_window_and_prints_every_plot_at_the_width_of_paper(report, show, tab):
    tab.set_viewport_size({"width": 360, "height": 700})
    show(render_report(report))
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    tab.evaluate("""addEventListener("beforeprint", () => {
      window.printed = [...document.querySelectorAll(".plot")].map(
        (plot) => [plot.clientWidth, plot.querySelector("svg")?.clientWidth]);
    })""")
    assert tab.pdf(format="A4").startswith(b"%PDF")
    boxes, drawn = zip(*tab.evaluate("printed"), strict=True)
    assert len(drawn) >= 9
    assert drawn == boxes
    assert max(drawn) == pytest.approx(186 / 25.4 * 96, abs=2)
