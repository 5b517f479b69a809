"""How long a user of `battbench app` waits, in Chromium, with 200 simulated cells.

python benchmarks/app.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import Page, sync_playwright

from battbench.models.general.fade_laws import simulate_fade

CELLS, CYCLES, TYPICAL_LIFE = 200, 500, 700
_PATIENCE_MS = 600_000


def write_test(folder: Path) -> None:
    """Four groups at five temperatures, with ended and running cells."""
    folder.mkdir()
    rng, cycle, facts = np.random.default_rng(0), np.arange(1, CYCLES + 1), []
    date = pd.date_range(end=pd.Timestamp.now().floor("h"), periods=CYCLES, freq="3h")
    for index in range(CELLS):
        fade, temperature_c = simulate_fade(rng), 15 + 10 * (index % 5)
        life = TYPICAL_LIFE * np.exp(rng.normal(0, 0.1) - (temperature_c - 35) / 40)
        age = (cycle - 1) * fade.age_at(np.array([0.8]))[0][0] / life
        capacity_ah = 2 * np.interp(age, fade.age, fade.health) + rng.normal(0, 1e-3, CYCLES)
        table = pd.DataFrame({"cycle": cycle, "date": date, "discharge_ah": capacity_ah})
        table.to_csv(folder / f"cell_{index:03d}.csv", index=False, float_format="%.5f")
        facts.append((f"cell_{index:03d}", 2, f"simulated {index % 4}", temperature_c))
    columns = ["cell", "nominal_ah", "group", "temperature_c"]
    pd.DataFrame(facts, columns=columns).to_csv(folder / "cells.csv", index=False)


class Stopwatch:
    """The time that has passed, and on Linux the part of it in which the app computed."""

    def __init__(self, pid: int) -> None:
        self._status = Path(f"/proc/{pid}/stat")
        self.restart()

    def restart(self) -> None:
        self._since_s = self._clocks_s()

    def tell(self, label: str) -> None:
        wait_s, cpu_s = self._clocks_s() - self._since_s
        print(f"| {label} | {wait_s:.1f} s | {cpu_s:.1f} s |", flush=True)

    def _clocks_s(self) -> np.ndarray:
        cpu_s = np.nan
        if self._status.exists():
            ticks = self._status.read_text().rpartition(")")[2].split()[11:13]
            cpu_s = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
        return np.array([time.perf_counter(), cpu_s])


@contextmanager
def started(folder: Path, tab: Page) -> Iterator[Stopwatch]:
    """The command as a user starts it, with a cache that is empty the first time."""
    command = [sys.executable, "-m", "battbench", "app", str(folder), "--port", "0", "--no-browser"]
    environment = os.environ | {"BATTBENCH_HOME": str(folder.with_name("home"))}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=environment, text=True, **pipes) as process:
        try:
            watch = Stopwatch(process.pid)
            tab.goto(process.stdout.readline())
            yield watch
        finally:
            process.terminate()


def wait_for_report(tab: Page) -> None:
    """A plot is drawn when it is in view, and a page that is still loading may scroll back."""
    tab.wait_for_selector("#groups .plot")
    while not tab.locator("#groups .js-plotly-plot").count():
        tab.locator("#groups .plot").scroll_into_view_if_needed()
        tab.wait_for_timeout(20)


def apply(tab: Page, watch: Stopwatch, label: str) -> None:
    watch.restart()
    tab.evaluate("document.querySelector('main').className += ' old'")
    tab.click("#question button")
    tab.wait_for_selector("main:not(.old) #groups")
    wait_for_report(tab)
    watch.tell(label)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as driver:
        write_test(folder := Path(scratch) / "test")
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page()
        tab.set_default_timeout(_PATIENCE_MS)
        print("| | wait | the app's CPU time |\n| --- | ---: | ---: |")
        with started(folder, tab) as watch:
            tab.wait_for_selector("#cells .curve")
            watch.tell("from the first start to what was read")
            tab.get_by_role("link", name="See the report").click()
            wait_for_report(tab)
            watch.tell("from the first start to the report")
            tab.get_by_label("Group by").select_option("temperature_c")
            apply(tab, watch, "another grouping, into 5 groups")
            tab.get_by_label("Must reach").fill("600")
            apply(tab, watch, "another specification")
            tab.get_by_label("and by").select_option("group")
            apply(tab, watch, "a grouping by two columns, into 20 groups")
        for file in sorted(folder.glob("cell_*.csv"))[::10]:
            last = pd.read_csv(file).tail(1).assign(cycle=CYCLES + 1, date=pd.Timestamp.now())
            last.to_csv(file, mode="a", header=False, index=False, date_format="%Y-%m-%d %H:%M:%S")
        with started(folder, tab) as watch:
            tab.wait_for_selector("#moved")
            wait_for_report(tab)
            watch.tell("from a later start, with 20 files grown, to what moved")


if __name__ == "__main__":
    main()
