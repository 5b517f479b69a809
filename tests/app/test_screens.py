"""What the screens show and save, and that the commands then say the same."""

import datetime
import io
import json
import os
import re
import threading

import openpyxl
import pytest

from battbench.app import jobs, visits, workspace
from battbench.app.responses import for_the_screen
from battbench.base.progress import progress_bar
from battbench.data.cyclers.options import flag
from tests.app.conftest import Client, contents, fade

NOTHING_SAVED = {"end_of_life": None, "spec": None, "by": []}


def test_the_app_and_the_command_give_one_report(app, command):
    data = contents(app.folder)
    (app.folder / "g.csv").write_bytes(fade(2000, loss_ah=4.2, header="Lauf,Wert"))
    assert "Wert" in app.page("file", name="g.csv").text
    columns = {"column:cycle": "Lauf", "column:discharge": "Wert", "unit:discharge": "mAh"}
    app.act("columns", name="g.csv", **columns)
    edits = [["a", "leave_out", "", "dropped"], ["g", "temperature_c", "", "45"]]
    form = {"end_of_life": "82", "spec": "70", "by": "temperature_c"}
    assert app.act("save", was=NOTHING_SAVED, edits=edits, **form)["conflicts"] == []

    shown = app.page("report.json").json()
    _, output, errors = command("report", app.folder, "--json")
    assert shown == json.loads(output)
    assert (shown["by"], shown["spec"]) == (["temperature_c"], 70)
    assert [cell["id"] for cell in shown["cells"]] == list("bcdefg")
    assert shown["cells"][0]["end_of_life_ah"] == pytest.approx(1.64)
    assert "From battbench.yaml: by: temperature_c; spec: 70." in errors
    assert shown["summary"][0] in app.page("report").text

    asked = app.page("report.json", by="group", spec=90).json()
    _, output, _ = command("report", app.folder, "--json", "--by", "group", "--spec", 90)
    assert asked == json.loads(output) != shown
    del data["cells.csv"]
    assert data.items() <= contents(app.folder).items()
    assert len(list(app.folder.glob(".battbench/replaced/*/cells.csv"))) == 1


def test_two_tabs_lose_nobodys_edit(app):
    other = Client(app.server)
    app.act("save", edits=[["a", "group", "x", "mine"], ["b", "channel", "", "1"]])
    answer = other.act("save", edits=[["a", "group", "x", "theirs"], ["c", "channel", "", "2"]])
    assert answer["conflicts"] == [["a", "group", "mine", "theirs"]]
    lines = (app.folder / "cells.csv").read_text().splitlines()
    assert lines[1:4] == ["a,2,mine,25,", "b,2,x,25,1", "c,2,x,35,2"]


def test_saves_at_the_same_moment_are_all_kept(app):
    def save(name):
        Client(app.server).act("save", edits=[[name, "channel", "", f"ch{name}"]])

    threads = [threading.Thread(target=save, args=name) for name in "abcdef"]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    assert re.findall(r"ch(\w)\n", (app.folder / "cells.csv").read_text()) == list("abcdef")


def test_a_file_of_the_settings_name_that_is_not_the_apps_is_left_alone(app):
    (app.folder / "battbench.yaml").write_text(theirs := "rig: 4\n")
    assert "no setting 'rig'" in app.act("save", was=NOTHING_SAVED, spec="70")["error"]
    assert (app.folder / "battbench.yaml").read_text() == theirs
    assert "In the settings" in app.page("files").text


def test_a_wrong_value_saves_neither_the_table_nor_the_settings(app):
    before, edits = contents(app.folder), [["a", "temperature_c", "25", "298"]]
    assert "298" in app.act("save", was=NOTHING_SAVED, spec="70", edits=edits)["error"]
    edits = [["a", "group", "x", "z"]]
    assert "above 0" in app.act("save", was=NOTHING_SAVED, spec="-1", edits=edits)["error"]
    assert contents(app.folder) == before


def test_a_cell_that_an_edit_made_unreadable_can_still_be_edited(app):
    app.act("save", edits=[["a", "nominal_ah", "2", "0.002"]])
    assert "1 file was not read" in app.page("files").text
    assert 'value="0.002"' in app.page("table").text
    app.act("save", edits=[["a", "nominal_ah", "0.002", "2"]])
    assert "not read" not in app.page("files").text


def test_a_setting_that_leaves_no_cell_can_be_taken_back(app):
    (app.folder / "g.csv").write_bytes(fade(header="days,discharge_ah"))
    app.act("save", was={"layout": None}, layout="one-cell")
    assert "0 cells" in app.page("files").text
    assert 'value="one-cell" selected' in app.page("table").text


def test_a_broken_cell_table_gives_no_life_and_is_mended_in_the_app(app):
    table = app.folder / "cells.csv"
    whole, before = table.read_text(), app.page("report.json").json()
    table.write_text(whole.replace("a,2,x,25", "a,2,x,298").replace("b,2,", "b,two,"))
    for path in ("report", "report.json", "report.xlsx", "whatif", "backtest", "cell?id=a"):
        answer = app.page(path)
        assert answer.status_code == 400 and "cells.csv needs mending" in answer.text
    files = app.page("files").text
    assert "Choose files" in files and "needs mending" in files and 'class="curve"' not in files
    assert 'value="298"' in app.page("table").text
    edits = [["a", "temperature_c", "298", "25"], ["b", "nominal_ah", "two", "2"]]
    assert "'two'" in app.act("save", edits=edits[:1])["error"]
    app.act("save", edits=edits)
    assert table.read_text() == whole
    assert app.page("report.json").json()["cells"] == before["cells"]


@pytest.mark.parametrize(
    ("name", "text"),
    [("cells.csv", "cell,nominal_ah\nz,-1\n"), ("cells.csv", ""), ("battbench.yaml", "spec: [")],
)
def test_a_broken_file_and_no_other_can_be_put_aside(app, name, text):
    assert "error" in app.act("aside", name="cells.csv")
    (app.folder / name).write_text(text)
    before = contents(app.folder)
    assert "Put it aside" in app.page("files").text and app.page("report").status_code == 400
    assert "error" in app.act("aside", name="a.csv")
    app.act("aside", name=name)
    assert contents(app.folder) | {name: text.encode()} == before
    assert next(app.folder.glob(f".battbench/replaced/*/{name}")).read_text() == text
    assert app.page("files").text.count('class="curve"') == 6


def test_a_dismissed_file_stays_and_its_cell_is_still_warned_of_it(app, command):
    (app.folder / "a_2.xlsx").write_bytes(b"PK\x03\x04cut short")
    assert "error" in app.act("dismiss", name="b.csv")
    app.act("dismiss", name="a_2.xlsx")
    files = app.page("files").text
    assert (
        'id="failed"' not in files and "Take back a_2.xlsx" in files and "0 files were new" in files
    )
    assert "a_2.xlsx could not be read: if this cell" in files.lower()
    _, output, errors = command("report", app.folder, "--json")
    assert json.loads(output) == app.page("report.json").json()
    assert "no answer for" not in output and "dismissed in battbench.yaml: a_2.xlsx" in errors
    app.act("dismiss", name="a_2.xlsx", undo="yes")
    assert 'id="failed"' in app.page("files").text


def test_an_edit_in_a_spreadsheet_shows_at_once_and_a_growing_file_when_asked(app, monkeypatch):
    app.page("files")
    with (app.folder / "cells.csv").open("a") as table:
        table.write("z,2,elsewhere,25\n")
    assert "The cell table names z" in app.page("files").text
    (app.folder / "a.csv").write_bytes(fade(cycles=61, loss_ah=0.003))
    text = app.page("files").text
    assert "1 file has changed since this was read: a.csv" in text and "61 cycles" not in text
    app.act("read")
    assert "61 cycles" in app.page("files").text
    (app.folder / "a.csv").write_bytes(fade(cycles=62, loss_ah=0.003))
    monkeypatch.setattr(workspace, "AWAY_S", -1)
    assert "62 cycles" in app.page("files").text


def test_a_link_that_comes_or_goes_is_a_change(app, tmp_path):
    app.page("files")
    (app.folder / "link.csv").symlink_to(tmp_path / "outside.csv")
    assert "changed since this was read: link.csv" in app.page("files").text


def test_the_what_if_sends_nobody_to_a_terminal(app):
    text = app.page("whatif", factor="temperature_c").text
    assert "make it a factor with the tick boxes" in text and "--factors" not in text


def test_next_week_it_reads_what_changed_and_says_what_moved(app, serve):
    assert 'id="moved"' not in app.page("report").text
    (app.folder / "e.csv").write_bytes(fade(cycles=80, loss_ah=0.005))
    later = Client(serve(app.folder))
    assert "1 file was new or changed" in later.page("files").text
    for _ in range(2):  # Looking at the changes does not use them up.
        assert re.search(r'id="moved".*\ne has ended, at 62 cycles', later.page("").text)
        later.act("read")
    assert 'id="moved"' not in later.page("report", since="").text
    visits.visits(app.folder)[-1].path.write_text("cut sho")
    assert "In short" in later.page("report").text


def test_of_many_visits_the_last_of_each_day_is_kept(app):
    (place := app.folder / ".battbench/visits").mkdir(parents=True)
    for day, hour in [(1, 10), (1, 11), *((2, hour) for hour in range(10, 20))]:
        (place / f"2024-01-0{day}_{hour}0000_{day}{hour}.json").write_text('{"cells": []}')
    app.page("report")
    kept = [visit.data for visit in visits.visits(app.folder)]
    assert kept[1:] == ["219", "218", "217", "216", "215", "111"]


def test_the_last_visit_is_that_of_an_earlier_day_if_there_is_one():
    now = datetime.datetime.now()
    today, week, month = (visits.Visit(now - datetime.timedelta(n), "", None) for n in (0, 7, 30))
    assert visits.last_visit([today, week, month]) == week
    assert (visits.last_visit([today]), visits.last_visit([])) == (today, None)


def test_long_work_shows_its_progress_and_blocks_no_other_page(app, monkeypatch):
    real, has_begun, may_end = workspace.forecast_test, threading.Event(), threading.Event()

    def slow(*given, **options):
        with progress_bar("Forecasting", 6) as advance:
            advance(2)
            has_begun.set()
            may_end.wait()
        return real(*given, **options)

    monkeypatch.setattr(workspace, "forecast_test", slow)
    monkeypatch.setattr(jobs, "PATIENCE_S", 0.01)
    assert [app.page(path).status_code for path in ("files", "table")] == [200, 200]
    has_begun.wait()
    waiting = app.get(f"{app.base}/report")
    url = app.server.origin + re.search('data-progress="(.*?)"', waiting.text)[1]
    assert (waiting.status_code, app.get(url).json()["done"]) == (202, 2)
    may_end.set()
    assert app.page("report").status_code == 200
    assert app.get(url).json() == {"finished": True}


def test_a_fault_in_long_work_is_shown_and_stops_nothing(app, monkeypatch):
    monkeypatch.setattr(workspace, "forecast_test", lambda *given, **options: 1 / 0)
    response = app.page("report")
    assert response.status_code == 500 and "ZeroDivisionError" in response.text
    assert app.page("files").status_code == 200


def test_users_text_stays_text_on_every_screen(app):
    text = "=1+<img src=x>"
    name = "'&lt;<i>.csv" if os.name != "nt" else "'&lt;.csv"
    app.upload({name: fade(2.01), "odd.csv": f"{text},q\n1,2\n2,3\n".encode()})
    edits = [["a", "group", "x", text], ["b", "leave_out", "", text], ["c", text, "", text]]
    assert app.act("save", edits=edits)["conflicts"] == []
    pages = [app.page(path) for path in ("files", "table", "report", "whatif")]
    pages += [app.page("file", name="odd.csv"), app.page("cell", id="a"), app.page("cell", id=text)]
    for page in pages:
        assert "=1+&lt;img src=x&gt;" in page.text, page.url
        assert "<img" not in page.text and "<i>" not in page.text
    assert "'=1+<img" in (app.folder / "cells.csv").read_text()
    book = openpyxl.load_workbook(io.BytesIO(app.page("report.xlsx").content))
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value == text]
    assert cells and {cell.data_type for cell in cells} == {"s"}


def test_a_message_names_a_control_in_place_of_a_flag():
    message = f"Give {flag('decimal', 'comma')}, or {flag('columns', 'time=NAME:s')}."
    assert for_the_screen(message) == (
        "Give the decimal mark on the file’s page (comma), or the choice of columns on the file’s "
        "page."
    )


def test_with_no_cell_each_screen_says_what_to_do(serve, tmp_path):
    app = Client(serve(tmp_path))
    for path in ("report", "whatif", "backtest", "report.xlsx"):
        assert "Add files" in app.page(path).text
    assert "Drop files" in app.page("table").text
    assert app.page("nowhere").status_code == 404


@pytest.mark.slow
def test_the_example_of_the_command_is_a_running_test_at_three_conditions(command):
    assert "SIMULATED" in command("example", "test", "--matrix", "--cycles", 260)[1]
    cells = json.loads(command("inspect", "test", "--json")[1])["cells"]
    assert {cell["conditions"]["temperature_c"] for cell in cells} == {25, 35, 45}
    assert {cell["group"] for cell in cells} == {"simulated A", "simulated B"}
    assert {cell["cycle_life"] is None for cell in cells} == {True, False}
    assert cells[0]["cycles"][-1]["date"].startswith(str(datetime.date.today()))


def test_the_what_if_is_that_of_the_command(app, command):
    text = app.page("whatif", **{"at:temperature_c": ["30", "", "20"]}).text
    at = "--at", "temperature_c=30", "--at", "temperature_c=20"
    answers = json.loads(command("whatif", app.folder, *at, "--no-leave-out", "--json")[1])[
        "answers"
    ]
    shown = re.findall(r'data-sort="([\d.]+)"><strong>', text)
    assert list(map(float, shown)) == [answer["cycle_life"] for answer in answers]
    refused = app.page("whatif", **{"at:temperature_c": "298"}).text
    assert 'role="alert"' in refused and 'value="298"' in refused
    app.act("save", edits=[[name, "temperature_c", "45", "35"] for name in "ef"])
    assert "three or more conditions" in app.page("whatif").text
