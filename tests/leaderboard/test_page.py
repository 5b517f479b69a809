"""The leaderboard's page, in Chromium."""

from dataclasses import replace

import pandas as pd
import pytest

from battbench.leaderboard import publishing
from battbench.leaderboard.boards import load_board, load_boards
from battbench.leaderboard.results import shipped_results

PAGE = shipped_results().parent / "leaderboard.html"
pytestmark = pytest.mark.slow

VISIT_EVERY_PART = """() => {
  const all = (selector) => [...document.querySelectorAll(selector)], problems = [];
  const part = document.getElementById("part");
  for (const details of all("details")) details.open = true;
  for (const board of all("[name=board]")) {
    board.click();
    for (const { index, value } of part.options) {
      part.selectedIndex = index;
      part.dispatchEvent(new Event("change"));
      all("#ranking button").at(-1).click();
      const { scrollWidth, clientWidth } = document.documentElement;
      if (scrollWidth > clientWidth) problems.push(`${board.value}, ${value}: overflows`);
      if (/NaN|undefined|Infinity/.test(document.getElementById("results").innerHTML))
        problems.push(`${board.value}, ${value}: not a number`);
    }
  }
  return problems;
}"""


@pytest.fixture
def page(tab):
    tab.goto(f"{PAGE.as_uri()}#early_life")
    return tab


def plotted(page):
    return page.locator("#ranking button").all_text_contents()


def downloaded(page):
    with page.expect_download() as download:
        page.locator("#download").press("Enter")
    return pd.read_csv(download.value.path())


def test_it_holds_no_library():
    script = PAGE.read_text(encoding="utf-8").partition("const HEADERS")[2]
    assert PAGE.read_text(encoding="utf-8").count("<script") == 1
    assert 1000 < len(script) < 30_000


@pytest.mark.parametrize("width", [360, 1200])
def test_it_opens_on_a_plot_and_nothing_overflows(tab, width):
    tab.set_viewport_size({"width": width, "height": 800})
    tab.goto(PAGE.as_uri())
    assert tab.locator("#ranking .error .bar").nth(1).bounding_box()["y"] < 800
    assert tab.locator("table:visible").count() == 0
    assert tab.evaluate(VISIT_EVERY_PART) == []


def test_the_plot_has_each_rows_interval_and_verdict(page, committed):
    lines = committed("early_life")["primary"]
    assert plotted(page)[:12] == [line.model for line in lines[:12]]
    assert "mean" in plotted(page)[12:]
    page.click("#more")
    assert page.locator("#ranking .verdict").all_text_contents() == [x.verdict for x in lines]

    # On a log scale, the tick of 100 cuts a bar as 100 cuts the interval.
    bar = page.locator("#ranking .error .bar").nth(10).bounding_box()
    tick = page.locator(".axis .error").get_by_text("100", exact=True).bounding_box()
    low, high = lines[10].score.interval()
    share = (tick["x"] + tick["width"] / 2 - bar["x"]) / bar["width"]
    assert low * (high / low) ** share == pytest.approx(100, rel=0.02)


def test_the_filter_chooses_what_is_plotted_and_downloaded(page, committed):
    page.fill("#filter", "CNN, pls")
    page.select_option("#verdict", "clearly worse")
    lines = [
        line
        for line in committed("early_life")["primary"]
        if ("cnn" in line.model or "pls" in line.model) and line.verdict == "clearly worse"
    ]
    table = downloaded(page)
    assert list(table["model"]) == [line.model for line in lines] != []
    assert plotted(page) == list(table["model"][:12])
    assert list(table["rmse"]) == pytest.approx([x.scores["rmse"] for x in lines], rel=1e-4)
    assert list(table["ratio_upper"]) == pytest.approx([x.to_leader.upper for x in lines], rel=1e-4)
    page.fill("#filter", "zzz")
    assert (plotted(page), page.inner_text("#count")) == ([], "No row passes the filter.")


def test_names_stay_text(show, committed, tmp_path, monkeypatch):
    name = '=1+1,"β"</script><img src=x>'
    first, *others = committed("first_cycle")["matr"]
    scored = {"matr": [replace(first, model=name), *others]}
    monkeypatch.setattr(publishing, "standings", lambda *_: scored)
    publishing.publish([load_board("first_cycle")], tmp_path / "boards")
    page = show((tmp_path / "boards/leaderboard.html").read_text(encoding="utf-8"))
    assert plotted(page)[0] == name
    assert downloaded(page)["model"][0] == f"'{name}"


def test_boards_are_grouped_by_who_asks_and_a_small_one_has_no_leader(page):
    group = page.get_by_role("group", name="An engineer asks").locator("label")
    assert group.all_text_contents() == [b.name for b in load_boards() if b.asked_by == "engineer"]
    page.check("[value=other_chemistry]")
    assert "cannot rank" in page.inner_text("#cannot-rank")
    assert plotted(page) == sorted(plotted(page))
    assert "leader" not in page.inner_text("#results")
    assert downloaded(page)[["rank", "verdict", "ratio"]].isna().all(axis=None)


def test_it_works_by_keyboard(page, committed):
    keys, (first, second, *_) = page.keyboard, load_boards()
    keys.press("Tab")
    assert page.inner_text("#question") == first.question
    keys.press("ArrowRight")
    assert page.inner_text("#question") == second.question
    keys.press("ArrowLeft")
    for _ in ("test set", "filter"):
        keys.press("Tab")
    keys.type("knot_cnn")
    for _ in ("verdict", "download", "first row"):
        keys.press("Tab")
    keys.press("Enter")
    assert page.inner_text(":focus").startswith("knot_cnn")
    assert page.locator("#parity circle").count() == 42
    assert page.locator("#fade polyline").count() == 1

    page.fill("#filter", "")
    page.press("#scores summary", "Enter")
    page.locator("#standings th").get_by_text("model").press("Enter")
    keys.press("Enter")  # The heading has kept the focus.
    names = sorted((line.model for line in committed("early_life")["primary"]), reverse=True)
    assert page.locator("#standings tbody button").all_text_contents() == names


def test_a_bar_chooses_its_cell_and_labs_have_their_scores(page, committed):
    samples = committed("early_life")["primary"][0].samples.set_index("cell")
    page.locator("#errors rect").first.dispatch_event("click")
    assert page.input_value("#cell") == (samples["prediction"] - samples["truth"]).idxmin()
    assert page.is_hidden("#labs")
    page.check("[value=new_lab]")
    leader = committed("new_lab")["cycle_100"][0]
    assert page.locator("#labs tr:nth-child(2) td").all_text_contents() == [
        leader.model,
        *map("{:.1f}".format, leader.lab_scores().values()),
    ]
