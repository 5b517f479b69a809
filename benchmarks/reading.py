"""Times the reading of cycler files against `pandas.read_csv`. It needs Linux or macOS.

    python benchmarks/reading.py [--megabytes 250 1000] [--layout arbin] [--path FILES]
    python benchmarks/reading.py --megabytes --workbook wide sheets long

Each figure is the wall time and peak memory of a new process with an empty cache, imports included.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

_CYCLE_ROWS = 4000
_STEP_S = 2.0
_MARK = "@@@@"
_BOOK_CELLS, _BOOK_CYCLES = 200, 3000


def write_log(path: Path, megabytes: int, layout: str) -> int:
    """Write 1C cycles of a 1.1 Ah cell until the file is that large, and count its rows."""
    rng = np.random.default_rng(0)
    done = np.tile(np.linspace(0, 1, _CYCLE_ROWS // 2), 2)
    charging = np.arange(_CYCLE_ROWS) < _CYCLE_ROWS // 2
    current_a = np.where(charging, 1.0, -1.0) + rng.normal(0, 1e-4, _CYCLE_ROWS)
    voltage_v = np.where(charging, 3.3 + 0.9 * done, 4.1 - 1.1 * done**2)
    moved_ah = current_a * _STEP_S / 3600
    charge_ah, discharge_ah = np.cumsum(moved_ah * charging), np.cumsum(-moved_ah * ~charging)
    # A cycle is spelt once, and only its leading digits of time change: far quicker to write.
    time_s = [f"{_MARK}{row * _STEP_S:09.4f}" for row in range(_CYCLE_ROWS)]
    columns = {"time_s": time_s, "current_a": current_a, "voltage_v": voltage_v}
    if layout == "arbin":
        columns = {
            "Data_Point": [f"{_MARK}{row:04d}" for row in range(_CYCLE_ROWS)],
            "Test_Time(s)": time_s,
            "Step_Time(s)": done * _STEP_S * _CYCLE_ROWS / 2,
            "Step_Index": 2 - charging,
            "Cycle_Index": _MARK,
            "Current(A)": current_a,
            "Voltage(V)": voltage_v,
            "Charge_Capacity(Ah)": charge_ah,
            "Discharge_Capacity(Ah)": discharge_ah,
            "Charge_Energy(Wh)": 3.7 * charge_ah,
            "Discharge_Energy(Wh)": 3.6 * discharge_ah,
            "dV/dt(V/s)": np.gradient(voltage_v),
            "Internal_Resistance(Ohm)": 0.0171,
            "Temperature(C)": 30 + rng.normal(0, 0.1, _CYCLE_ROWS),
        }
    text = io.StringIO()
    pd.DataFrame(columns).to_csv(text, index=False, float_format="%.8g", lineterminator="\n")
    names, _, body = text.getvalue().partition("\n")
    cycles = 0
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(names + "\n")
        while file.tell() < megabytes * 1e6:
            cycles += 1
            file.write(body.replace(_MARK, str(cycles)))
    return cycles * _CYCLE_ROWS


def write_workbook(path: Path, layout: str) -> None:
    """Write the capacities of many cells: a column each, a sheet each, or in one long table."""
    from openpyxl import Workbook

    rng = np.random.default_rng(0)
    cycle = np.arange(1, _BOOK_CYCLES + 1)
    lives = rng.uniform(1500, 4000, (_BOOK_CELLS, 1))
    noise_ah = rng.normal(0, 1e-3, (_BOOK_CELLS, _BOOK_CYCLES))
    cells_ah = (2.5 - 0.5 * (cycle / lives) ** 1.3 + noise_ah).round(5).tolist()
    cells = {f"Cell {number}": own for number, own in enumerate(cells_ah, start=1)}
    if layout == "wide":
        names = ["Cycle", *(f"{name} (Ah)" for name in cells)]
        sheets = {"all": [names, *zip(cycle.tolist(), *cells_ah, strict=True)]}
    elif layout == "sheets":
        sheets = {
            name: [("Cycle", "Capacity (Ah)"), *enumerate(own, start=1)]
            for name, own in cells.items()
        }
    else:
        rows = ((name, *row) for name, own in cells.items() for row in enumerate(own, start=1))
        sheets = {"all": [("Cell", "Cycle", "Capacity (Ah)"), *rows]}
    book = Workbook(write_only=True)
    for name, sheet_rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in sheet_rows:
            sheet.append(row)
    book.save(path)


def measure(arguments: list[str], home: Path) -> tuple[float, float, float]:
    """The seconds, peak gigabytes and CPU seconds of `python arguments`."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments],
        env=os.environ | {"BATTBENCH_HOME": str(home)},
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(arguments)} failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, peak_bytes / 1e9, usage.ru_utime + usage.ru_stime


def inspect(path: Path) -> list[str]:
    return ["-m", "battbench", "inspect", str(path), "--json"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="*", default=[250, 1000])
    parser.add_argument("--layout", choices=["arbin", "plain"], default="arbin")
    parser.add_argument("--path", type=Path, nargs="*", default=[], help="also time these, twice")
    parser.add_argument("--workbook", choices=["wide", "sheets", "long"], nargs="*", default=[])
    parser.add_argument("--rounds", type=int, default=2, help="the two take turns; the best counts")
    chosen = parser.parse_args()
    for megabytes in chosen.megabytes:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "cell.csv"
            rows = write_log(path, megabytes, chosen.layout)
            code = "import sys, pandas; pandas.read_csv(sys.argv[1])"
            commands = ["-c", code, str(path)], inspect(path)
            rounds = [
                [measure(command, Path(scratch) / str(turn)) for command in commands]
                for turn in range(chosen.rounds)
            ]
            (pandas_s, pandas_gb, _), (own_s, own_gb, _) = np.min(rounds, axis=0)
        print(
            f"{megabytes} MB, {rows:,} rows: inspect {own_s:.1f} s and {own_gb:.2f} GB; read_csv "
            f"{pandas_s:.1f} s and {pandas_gb:.2f} GB; time ratio {own_s / pandas_s:.2f}"
        )
    for layout in chosen.workbook:
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch) / "cells_by_cycle.xlsx"
            # In a process of its own, since a child's peak memory starts from its parent's.
            with ProcessPoolExecutor(1) as pool:
                pool.submit(write_workbook, path, layout).result()
            code = f"import sys, battbench as b; b.read_cells(sys.argv[1]).cells[{_BOOK_CELLS - 1}]"
            rounds = [
                measure(["-c", code, str(path)], Path(scratch) / str(turn))
                for turn in range(chosen.rounds)
            ]
            own_s, own_gb, cpu_s = np.min(rounds, axis=0)
        print(
            f"{layout} workbook of {_BOOK_CELLS} cells by {_BOOK_CYCLES:,} cycles: {own_s:.1f} s "
            f"({cpu_s:.1f} s of CPU) and {own_gb:.2f} GB"
        )
    for path in chosen.path:
        with tempfile.TemporaryDirectory() as scratch:
            first_s, second_s = (measure(inspect(path), Path(scratch))[0] for _ in range(2))
        print(f"{path.name}: {first_s:.2f} s, and {second_s:.2f} s the second time")


if __name__ == "__main__":
    main()
