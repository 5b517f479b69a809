"""The app's main jobs, done in Chromium as a user does them."""

import http.server
import json
import threading

import openpyxl
import pytest

from tests.app.conftest import PATIENCE_S, contents, fade
from tests.app.test_uploads import zipped

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow
PATIENCE_MS = 1000 * PATIENCE_S
HINT = "(box) => getComputedStyle(box, '::before').content"
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def enter(tab, serve):
    """Starts the app of a folder and opens it. Returns the address that its pages are under."""
    tab.context.set_default_timeout(PATIENCE_MS)

    def start(folder, **options):
        server = serve(folder, **options)
        tab.goto(server.url())
        settle(tab)
        return server.origin + server.keys.root

    return start


def settle(tab):
    """Until the work is done and the page's script has run."""
    tab.wait_for_selector("main:not(:has(#working))")
    tab.wait_for_load_state()


def go(tab, screen):
    tab.get_by_role("navigation", name="Screens").get_by_role("link", name=screen).click()
    settle(tab)


def press(tab, name):
    tab.get_by_role("button", name=name, exact=True).click()


def saved(tab):
    """The toast fades, and a slow machine may miss it. The page that follows a save stays."""
    tab.wait_for_selector("#known:not([aria-busy]):not(:has(.changed))")
    settle(tab)


def as_uploads(files):
    return [{"name": name, "mimeType": "", "buffer": data} for name, data in files.items()]


def test_the_example_has_a_report_a_what_if_a_backtest_and_downloads(tab, enter, tmp_path):
    enter(tmp_path / "new")
    press(tab, "Open the example")
    expect(tab.locator("main")).to_contain_text("Simulated cells")
    expect(tab.locator("#group-table tbody tr")).to_have_count(6)
    tab.wait_for_load_state()
    tab.get_by_label("and by").select_option("")
    tab.get_by_label("Must reach").fill("350")
    tab.keyboard.press("Enter")
    expect(tab.locator("#group-table tbody tr")).to_have_count(2)
    expect(tab.locator("#summary")).to_contain_text("350 cycles")
    tab.wait_for_load_state()

    for link, name in (("Workbook", "book.xlsx"), ("Download page", "page.html")):
        with tab.expect_download() as download:
            tab.get_by_role("link", name=link).click()
        download.value.save_as(tmp_path / name)
    assert openpyxl.load_workbook(tmp_path / "book.xlsx")["groups"].max_row == 3
    assert "350 cycles" in (tmp_path / "page.html").read_text(encoding="utf-8")

    tab.locator("#cells").get_by_role("link", name="B25-1").click()
    expect(tab.locator(".cell-view .js-plotly-plot").first).to_be_visible()
    go(tab, "What if")
    tab.get_by_label("temperature_c of condition 2").fill("15")
    tab.keyboard.press("Enter")
    expect(tab.locator("#answers-table tbody tr").nth(1)).to_contain_text("outside the test")
    go(tab, "Backtest")
    expect(tab.locator("#moments")).to_be_visible()
    assert contents(tmp_path / "new") == {}


def test_from_dropped_files_to_next_weeks_changes(tab, enter, folder, tmp_path, command):
    own = tmp_path / "own"
    (folder / "cells.csv").unlink()
    enter(own)
    tab.set_input_files("#choose-folder", folder)
    expect(tab.locator("#cells .curve")).to_have_count(6)
    settle(tab)

    rig = {f"rig{n}.csv": fade(2000, loss_ah=4 + n / 10, header="Lauf,Wert") for n in (1, 2)}
    drop = """([name, bytes]) => {
      const dataTransfer = new DataTransfer();
      dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
      document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    }"""
    tab.evaluate(drop, ["rig.zip", list(zipped(rig))])
    tab.locator("#failed").get_by_role("link", name="rig1.csv").click()
    expect(tab.locator("#first-rows th")).to_have_text(["Lauf", "Wert"])
    settle(tab)
    tab.get_by_label("Cycle: column").select_option("Lauf")
    tab.get_by_label("Discharge capacity: column").select_option("Wert")
    tab.get_by_label("Discharge capacity: unit").select_option("mAh")
    press(tab, "Save and read again")
    expect(tab.locator("#read-as")).to_contain_text("60 capacities, from 1.992 Ah")

    go(tab, "Cell table")
    tab.locator("#fill-value").fill("2")
    press(tab, "Set all 8")
    tab.get_by_label("group of a").focus()
    for key in ("x", "Enter", "x", "ArrowDown", "y", "Tab", "2", "5", "Tab", "Tab", *"hot"):
        tab.keyboard.press(key)
    paste = """(field) => {
      const clipboardData = new DataTransfer();
      clipboardData.setData("text/plain", "y\\t35\\r\\nz\\t45\\r\\n");
      field.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
    }"""
    tab.get_by_label("group of d").evaluate(paste)
    tab.get_by_label("Life ends under").fill("81")
    expect(tab.locator("#unsaved")).to_have_text("18 changes to save")
    tab.keyboard.press("Control+s")
    saved(tab)
    read = json.loads(command("inspect", own, "--json")[1])
    assert read["left_out"] == [{"id": "c", "reason": "hot"}]
    assert [cell["group"] for cell in read["cells"]] == ["x", "x", "y", "z", "", "", ""]
    assert {cell["end_of_life_ah"] for cell in read["cells"]} == {1.62}
    go(tab, "Report")
    expect(tab.locator("#summary")).to_be_visible()

    enter(own)
    go(tab, "Files")
    expect(tab.locator("#counts")).to_contain_text("0 files were new")
    before, longer = contents(own), {"d.csv": fade(cycles=90, loss_ah=0.0045)}
    tab.set_input_files("#choose-files", as_uploads(longer))
    expect(tab.locator("#upload li")).to_have_text("d.csv")
    tab.keyboard.press("Escape")
    assert contents(own) == before
    tab.set_input_files("#choose-files", as_uploads(longer | {"cells.csv": b"cell,group\n"}))
    press(tab, "Replace the ticked")
    expect(tab.locator("#counts")).to_contain_text("1 file was new")
    assert contents(own) == before | longer
    go(tab, "Report")
    expect(tab.locator("#moved")).to_contain_text("d has ended")


def test_an_edit_that_clashes_is_shown_and_can_be_saved_again(tab, enter, folder):
    enter(folder)
    go(tab, "Cell table")
    for cell in "ab":
        tab.get_by_label(f"group of {cell}").fill("mine")
    table = folder / "cells.csv"
    table.write_text(table.read_text().replace("a,2,x", "a,2,theirs").replace(",", ";"))
    press(tab, "Save")
    expect(tab.get_by_role("alert")).to_contain_text("group of a is now “theirs”")
    assert table.read_text().splitlines()[1:3] == ["a;2;theirs;25", "b;2;mine;25"]
    press(tab, "Save")
    saved(tab)
    assert table.read_text().splitlines()[1] == "a;2;mine;25"


def test_a_setting_that_clashes_costs_no_other_edit(tab, enter, folder):
    enter(folder)
    go(tab, "Cell table")
    tab.get_by_label("group of a").fill("mine")
    tab.get_by_label("Specification").fill("70")
    (settings := folder / "battbench.yaml").write_text("spec: 90\nend_of_life: 0.85\n")
    press(tab, "Save")
    expect(tab.get_by_role("alert")).to_contain_text("spec was changed elsewhere meanwhile, to 90")
    assert "400" in tab.problems.pop()
    press(tab, "Save")
    saved(tab)
    assert settings.read_text().splitlines()[1:] == ["end_of_life: 0.85", "spec: 70"]
    assert "a,2,mine" in (folder / "cells.csv").read_text()


def test_an_upload_past_the_limit_is_refused_with_the_limit(tab, enter, tmp_path):
    enter(tmp_path / "new", upload_limit_mb=0.001)
    tab.set_input_files("#choose-files", as_uploads({"a.csv": fade(cycles=200)}))
    expect(tab.locator("#upload")).to_contain_text("may hold 0.001 MB")
    assert "413" in tab.problems.pop()


def test_every_screen_fits_a_narrow_window(tab, enter, folder):
    tab.set_viewport_size({"width": 360, "height": 700})
    base = enter(folder)
    for path in ("files", "file?name=a.csv", "table", "report", "cell?id=a", "whatif", "backtest"):
        tab.goto(f"{base}/{path}")
        settle(tab)
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360, path
        if path == "report":
            assert "Scroll sideways" in tab.locator(".wide").first.evaluate(HINT)


def test_a_server_on_another_port_never_sees_the_cookie(tab, enter, folder):
    cookies = []

    class Neighbour(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            cookies.append(self.headers["Cookie"])
            self.send_response(200)
            self.end_headers()

    enter(folder)
    assert tab.context.cookies()
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Neighbour) as neighbour:
        threading.Thread(target=neighbour.serve_forever, daemon=True).start()
        tab.goto(f"http://127.0.0.1:{neighbour.server_port}/")
        neighbour.shutdown()
    assert set(cookies) == {None}
