"""Time and peak memory of `battbench report`, and how soon its page opens in Chromium.

    python benchmarks/report.py [--cells 100 1000]    (needs chromium on the PATH)

Each run is a new process with an empty cache. It reads simulated tables, forecasts, replays the
test, and writes the page and the workbook.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

from battbench.models.general.fade_laws import simulate_fade

CYCLES, CYCLES_A_DAY = 500, 8
LOTS, TEMPERATURES_C = "ABCD", (25, 35, 45)


def write_test(folder: Path, count: int) -> None:
    """Twelve groups, of which the hottest have mostly ended."""
    folder.mkdir()
    rng, cycle, facts = np.random.default_rng(0), np.arange(1, CYCLES + 1), []
    date = np.datetime64("now") - (CYCLES - cycle) * np.timedelta64(86400 // CYCLES_A_DAY, "s")
    for index in range(count):
        lot, temperature_c = LOTS[index % len(LOTS)], TEMPERATURES_C[index % len(TEMPERATURES_C)]
        life = 1100 * 0.6 ** ((temperature_c - 25) / 10) * rng.lognormal(0, 0.15)
        fade = simulate_fade(rng)
        age = (cycle - 1) * fade.age_at(np.array([0.8]))[0][0] / life
        health = np.interp(age, fade.age, fade.health)
        discharge_ah = 2 * health + rng.normal(0, 1e-3, CYCLES)
        table = {
            "cycle": cycle,
            "date": date,
            "discharge_ah": discharge_ah,
            "charge_ah": discharge_ah / rng.normal(0.999, 2e-4, CYCLES),
            "resistance_ohm": 0.02 / health + rng.normal(0, 1e-4, CYCLES),
            "temperature_c": rng.normal(temperature_c + 2, 0.2, CYCLES),
        }
        pd.DataFrame(table).to_csv(folder / f"cell{index}.csv", index=False, float_format="%.5f")
        facts.append((f"cell{index}", 2, lot, temperature_c, index + 1))
    columns = ["cell", "nominal_ah", "group", "temperature_c", "channel"]
    pd.DataFrame(facts, columns=columns).to_csv(folder / "cells.csv", index=False)


def run_report(folder: Path, page: Path) -> tuple[float, float, float]:
    """Seconds of wall time and of CPU, and the peak memory in MB."""
    command = [sys.executable, "-m", "battbench", "report", folder, "--layout", "cell-per-file"]
    command += ["--by", "group", "--by", "temperature_c", "--spec", "600"]
    command += ["--html", page, "--xlsx", page.with_suffix(".xlsx")]
    environment = os.environ | {"BATTBENCH_HOME": str(page.parent / "cache")}
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("battbench report failed.")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak_mb


def open_page(page: Path) -> np.ndarray:
    """Until its first plot is painted, and from then until that of every cell's fade is.

    Each in seconds of wall time, and of the CPU of the page's own thread.
    """
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1400, "height": 1000})
        tools = tab.context.new_cdp_session(tab)
        tools.send("Performance.enable")
        times = [(time.perf_counter(), 0.0)]
        tab.goto(page.as_uri())
        for section in ("#groups", "#fade"):
            tab.evaluate(f"document.querySelector('{section}').scrollIntoView()")
            tab.locator(f"{section} .point").first.wait_for(state="attached")
            tab.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
            metrics = {
                m["name"]: m["value"] for m in tools.send("Performance.getMetrics")["metrics"]
            }
            times.append((time.perf_counter(), metrics["ThreadTime"]))
    return np.diff(times, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, nargs="+", default=[100, 1000])
    counts = parser.parse_args().cells
    print("Wall time, with CPU time in brackets.")
    print("| cells | the command | peak memory | page | it opens in | its fade plot draws in |")
    for count in counts:
        with tempfile.TemporaryDirectory() as scratch:
            folder, page = Path(scratch) / "test", Path(scratch) / "page.html"
            write_test(folder, count)
            *command_s, peak_mb = run_report(folder, page)
            command, opens, draws = (
                f"{wall_s:.1f} s ({cpu_s:.1f})" for wall_s, cpu_s in (command_s, *open_page(page))
            )
            sizes = f"{peak_mb:.0f} MB | {page.stat().st_size / 1e6:.1f} MB"
            print(f"| {count:,} | {command} | {sizes} | {opens} | {draws} |", flush=True)


if __name__ == "__main__":
    main()
