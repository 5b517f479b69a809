"""Times the reading of cycler files against `pandas.read_csv`. It needs Linux or macOS.

    python benchmarks/reading.py [--megabytes 250 1000] [--layout arbin] [--path FILES]

Each figure is the wall time and peak memory of a new process with an empty cache, imports included.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

_CYCLE_ROWS = 4000
_STEP_S = 2.0
_MARK = "@@@@"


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


def measure(arguments: list[str], home: Path) -> tuple[float, float]:
    """The seconds and peak gigabytes of `python arguments`."""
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
    return time.perf_counter() - started, peak_bytes / 1e9


def inspect(path: Path) -> list[str]:
    return ["-m", "battbench", "inspect", str(path), "--json"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="*", default=[250, 1000])
    parser.add_argument("--layout", choices=["arbin", "plain"], default="arbin")
    parser.add_argument("--path", type=Path, nargs="*", default=[], help="also time these, twice")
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
            (pandas_s, pandas_gb), (own_s, own_gb) = np.min(rounds, axis=0)
        print(
            f"{megabytes} MB, {rows:,} rows: inspect {own_s:.1f} s and {own_gb:.2f} GB; read_csv "
            f"{pandas_s:.1f} s and {pandas_gb:.2f} GB; time ratio {own_s / pandas_s:.2f}"
        )
    for path in chosen.path:
        with tempfile.TemporaryDirectory() as scratch:
            first_s, second_s = (measure(inspect(path), Path(scratch))[0] for _ in range(2))
        print(f"{path.name}: {first_s:.2f} s, and {second_s:.2f} s the second time")


if __name__ == "__main__":
    main()
