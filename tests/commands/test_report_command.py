import json

import openpyxl
import pytest

from tests.fades import fading, write_table
from tests.pages import figures_in, section_in, table_in

LAYOUT = "--layout", "cell-per-file"
MAKERS = {"[b]old": (200, 215, 230), "new": (400, 430, 460)}


def write_test(folder, cycle):
    rows = ["cell,nominal_ah,maker"]
    for maker, lives in MAKERS.items():
        for life in lives:
            write_table(folder / f"c{life}.csv", fading(life=life).until(cycle))
            rows.append(f"c{life},2,{maker}")
    (folder / "cells.csv").write_text("\n".join(rows))


@pytest.fixture(autouse=True)
def _a_running_test(tmp_path):
    write_test(tmp_path / "test", 300)


def test_every_form_of_output_tells_the_same(command, tmp_path):
    (tmp_path / "test/broken.csv").write_text("cycle,discharge_ah\n")
    asked = "report", "test", *LAYOUT, "--by", "maker", "--spec", 250
    status, output, _ = command(*asked, "--json", "--html", "a.html", "--xlsx", "a.xlsx")
    assert status == 0
    said, page = json.loads(output), (tmp_path / "a.html").read_text(encoding="utf-8")
    printed = command(*asked)[1]
    assert said["title"] == "test"
    assert said["comparisons"][0]["longer"] == "new"
    assert all(sentence in printed for sentence in said["summary"])
    sheet = list(openpyxl.load_workbook("a.xlsx")["groups"].values)
    rows = zip(said["groups"], table_in(page, "group-table"), sheet[1:], strict=True)
    for group, on_page, in_sheet in rows:
        b10 = "{value:.0f} ({lower:.0f} to {upper:.0f})".format(**group["b10"])
        assert (on_page[0], on_page[4]) == (group["name"], b10)
        assert any(group["name"] in line and b10 in line for line in printed.splitlines())
        assert in_sheet[sheet[0].index("b10")] == pytest.approx(group["b10"]["value"])
    assert "broken" in section_in(page, "failed")
    for text in (printed, section_in(page, "summary")):
        assert "widened for the number of comparisons, and for asking" in text
        assert "A group passes when its B10 does" in text
    about = dict(zip(*openpyxl.load_workbook("a.xlsx")["about"].values, strict=True))
    assert (about["by"], about["spec"], about["level"]) == ("maker", 250, 0.9)


def test_its_cells_and_its_page_are_those_of_predict(command, tmp_path):
    said = command("report", "test", *LAYOUT, "--json", "--html", "a.html")[1]
    flags = "--reference", "test", "--json", "--html", "b.html"
    predicted = command("predict", "test", *LAYOUT, *flags)[1]
    assert json.loads(said)["cells"] == json.loads(predicted)["cells"]
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_it_tells_what_has_changed_since_an_earlier_json(command, tmp_path):
    (tmp_path / "old.json").write_text(command("report", "test", *LAYOUT, "--json")[1])
    write_test(tmp_path / "test", 410)
    output = command("report", "test", *LAYOUT, "--since", "old.json", "--html", "a.html")[1]
    assert "c400 has ended" in output
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert any(row[1].startswith("c400 has ended") for row in table_in(page, "change-table"))


def test_saved_settings_are_the_default_and_flags_go_first(command, tmp_path):
    (tmp_path / "test/battbench.yaml").write_text("layout: cell-per-file\nby: maker\nspec: 250\n")
    for flags, expected in [
        ([], (["maker"], 250)),
        (["--spec", 300], (["maker"], 300)),
        (["--ignore-saved", *LAYOUT], ([], None)),
    ]:
        said = json.loads(command("report", "test", "--json", *flags)[1])
        assert (said["by"], said["spec"]) == expected


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--spec", 0], "a life above 0"),
        (["--since", "nowhere.json"], "Cannot read nowhere.json"),
        (["--xlsx", "test/a.xlsx"], "being read"),
        (["--html", "a", "--xlsx", "a"], "a file of their own"),
        (["--html", "old.json", "--since", "old.json"], "a file of their own"),
    ],
)
def test_a_mistake_is_named(command, flags, words):
    status, _, errors = command("report", "test", *LAYOUT, *flags)
    assert status == 2
    assert words in errors


def test_predicts_page_knows_nothing_of_the_cycles_after_observe(command, tmp_path):
    write_table(tmp_path / "finished/f.csv", fading(life=350))
    flags = "--observe", 150, "--reference", "finished", "--html", "a.html", "--json"
    said = json.loads(command("predict", "test", *LAYOUT, *flags)[1])["cells"]
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert "None of 6 cells" in section_in(page, "summary")
    assert "with 1 reference cell" in section_in(page, "cells")
    for answer, row in zip(said, table_in(page, "cell-table"), strict=True):
        life = "{cycle_life:,.0f} ({lower:,.0f} to {upper:,.0f})".format(**answer)
        assert row[:3] == [answer["id"], "150", life]
    traces = figures_in(page)["The fade of every cell, measured and forecast"]["data"]
    assert "references" in [trace["name"] for trace in traces]
