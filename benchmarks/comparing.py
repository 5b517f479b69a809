"""Times `battbench compare`, and what `battbench bench` adds to the runs of its rows.

    python benchmarks/comparing.py [compare] [bench] [--turns N]

Times are of the CPU, with child processes, and then of the clock. The data should be in the cache.
"""

import argparse
import json
import os
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BATTBENCH = [sys.executable, "-m", "battbench"]
BOARDS = ("early_life", "every_lab", "few_cells")
BENCHED = ("ic_cnn", "early_life")


def seconds(*arguments: str, **variables: str) -> tuple[float, float]:
    """The CPU time and the wall time of a command."""
    before, started = os.times(), time.perf_counter()
    environment = os.environ | {"WANDB_MODE": "offline"} | variables
    subprocess.run([*BATTBENCH, *arguments], check=True, capture_output=True, env=environment)
    after = os.times()
    cpu_s = after.children_user + after.children_system
    return cpu_s - before.children_user - before.children_system, time.perf_counter() - started


def shown(times: list[tuple[float, float]]) -> str:
    cpu_s, wall_s = map(statistics.median, zip(*times, strict=True))
    return f"{cpu_s:.1f} s ({wall_s:.1f} s)"


def time_compare(turns: int) -> None:
    print("| board | first time | again | again, writing all files |")
    for board in BOARDS:
        with tempfile.TemporaryDirectory() as folder:
            words = ["compare", "general", "straight_line", "mean", "--board", board]
            first, *again = (seconds(*words, BATTBENCH_HOME=folder) for _ in range(1 + turns))
            writing = seconds(*words, "--output", folder, BATTBENCH_HOME=folder)
        print(f"| `{board}` | {shown([first])} | {shown(again)} | {shown([writing])} |")


def time_bench(turns: int) -> None:
    """Against the row's own `battbench run`, with the same logger. The two take turns."""
    model, board = BENCHED
    benches, runs = [], []
    for _ in range(turns):
        with tempfile.TemporaryDirectory() as folder:
            benches.append(seconds("bench", model, "--board", board, "--output", folder))
            (row,) = Path(folder, board).glob(f"*/{model}.json")
            words = shlex.split(json.loads(row.read_text())["command"])[1:]
            runs.append(seconds(*words, "logger=wandb", f"hydra.run.dir={folder}/alone"))
    ratio = statistics.median(bench[0] / run[0] for bench, run in zip(benches, runs, strict=True))
    print(f"{model} on {board}: bench {shown(benches)}, run {shown(runs)}, ratio {ratio:.2f}")


if __name__ == "__main__":
    timers = {"compare": time_compare, "bench": time_bench}
    parser = argparse.ArgumentParser()
    parser.add_argument("commands", nargs="*", default=list(timers))
    parser.add_argument("--turns", type=int, default=3)
    chosen = parser.parse_args()
    for name in chosen.commands:
        timers[name](chosen.turns)
