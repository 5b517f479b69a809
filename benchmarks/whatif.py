"""The time of `battbench whatif` on 500 simulated cells at 60 conditions, a third still running.

python benchmarks/whatif.py
"""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import battbench

CELLS, STOPPED_AT = 500, 900
FACTORS = {
    "temperature_c": (5, 15, 25, 40, 55),
    "charge_c": (0.5, 1, 2, 3),
    "soc_max": (0.6, 0.8, 1),
}
AT = {"temperature_c": 30, "charge_c": 0.7, "soc_max": 0.9}


def write_test(folder: Path) -> None:
    folder.mkdir()
    random, rows = np.random.default_rng(0), []
    conditions = itertools.cycle(itertools.product(*FACTORS.values()))
    for index, (celsius, rate, top) in zip(range(CELLS), conditions, strict=False):
        per_cycle = np.exp((celsius - 25) / 25) + rate * np.exp((15 - celsius) / 12)
        life = 2000 / (per_cycle * rate**0.4 * top) * random.lognormal(0, 0.08)
        cycle = np.arange(1, min(round(1.1 * life), STOPPED_AT) + 1)
        lost = 0.12 * (cycle / life) ** 0.6 + 0.08 * (cycle / life) ** 4
        table = {
            "cycle": cycle,
            "discharge_ah": 2 * (1 - lost) + random.normal(0, 1e-3, len(cycle)),
        }
        pd.DataFrame(table).to_csv(folder / f"cell{index}.csv", index=False, float_format="%.5f")
        rows.append((f"cell{index}", 2, celsius, rate, top))
    table = pd.DataFrame(rows, columns=["cell", "nominal_ah", *FACTORS])
    table.to_csv(folder / "cells.csv", index=False)


def measure(label: str, folder: Path, *flags: str | Path) -> None:
    """With an empty cache, so that every file is parsed."""
    at = ",".join(f"{name}={value}" for name, value in AT.items())
    command = [sys.executable, "-m", "battbench", "whatif", folder, "--at", at, *flags]
    with tempfile.TemporaryDirectory() as home:
        started, before = time.perf_counter(), os.times()
        environment = os.environ | {"BATTBENCH_HOME": home}
        subprocess.run(list(map(str, command)), env=environment, check=True, capture_output=True)
        cpu_s = sum(os.times()[2:4]) - sum(before[2:4])
        print(f"| {label} | {time.perf_counter() - started:.1f} s | {cpu_s:.1f} s |", flush=True)


def main() -> None:
    print("| | wall | CPU |\n| --- | ---: | ---: |")
    with tempfile.TemporaryDirectory() as scratch:
        write_test(folder := Path(scratch) / "test")
        measure("with `--html`", folder, "--html", Path(scratch) / "page.html")
        measure("with `--no-leave-out`", folder, "--no-leave-out")
        fit = battbench.fit_whatif(folder)
        started, cpu_s = time.perf_counter(), time.process_time()
        fit.answer(AT)
        spent_s = time.perf_counter() - started, time.process_time() - cpu_s
        print("| one more `answer` of a fit | {:.3f} s | {:.3f} s |".format(*spent_s))


if __name__ == "__main__":
    main()
