"""Time and peak memory of `battbench predict` on simulated tables of capacities.

python benchmarks/forecasting.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from battbench.models.general.fade_laws import simulate_fade

CELLS, CYCLES, REFERENCES = 1000, 500, 4


def write_cells(folder: Path, count: int, share_of_life: float, seed: int) -> None:
    folder.mkdir()
    rng = np.random.default_rng(seed)
    cycle = np.arange(1, round(2 * CYCLES * share_of_life) + 1)
    for index in range(count):
        fade = simulate_fade(rng)
        life = fade.age_at(np.array([0.8]))[0][0]
        health = np.interp((cycle - 1) * life / (2 * CYCLES), fade.age, fade.health)
        table = {"cycle": cycle, "discharge_ah": 2 * health + rng.normal(0, 1e-3, len(cycle))}
        pd.DataFrame(table).to_csv(folder / f"cell{index}.csv", index=False, float_format="%.5f")


def measure(label: str, *arguments: str | Path) -> None:
    command = [sys.executable, "-m", "battbench", "predict", *map(str, arguments)]
    started = time.perf_counter()
    process = subprocess.Popen([*command, "--layout", "cell-per-file"], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{label} failed.")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"| {label} | {time.perf_counter() - started:.1f} s | {peak_mb:.0f} MB |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        running, finished = Path(scratch) / "running", Path(scratch) / "finished"
        write_cells(running, CELLS, share_of_life=0.5, seed=0)
        write_cells(finished, REFERENCES, share_of_life=1.1, seed=1)
        measure("one cell", running / "cell0.csv")
        measure(f"{CELLS:,} cells", running)
        measure(f"with {REFERENCES} references", running, "--reference", finished)
        measure("each the reference of the others", running, "--reference", running)
        measure("with `--html`, and none", running, "--html", Path(scratch) / "page.html")
        write_cells(many := Path(scratch) / "many", 4 * CELLS, share_of_life=0.5, seed=0)
        measure(f"one cell with {4 * CELLS:,} references", many / "cell0.csv", "--reference", many)
        measure(f"{4 * CELLS:,} cells, each the reference of the others", many, "--reference", many)


if __name__ == "__main__":
    main()
