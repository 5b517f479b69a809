"""Writes small files in the layout of the official MATR batches, from simulated cells.

Run `python -m tests.data.sets.official_files FOLDER`, then use
`data.edition=full data.path=FOLDER`.
"""

import itertools
import sys
from pathlib import Path

import h5py
import numpy as np

from battbench.data.sets.matr.extract import NOMINAL_AH, entries
from battbench.data.sets.matr.official_files import PUBLISHED
from battbench.data.sets.matr.official_layout import SIMULATED_MARK
from battbench.data.sets.simulated import simulate
from battbench.data.summarise import integrate

CONTINUED_IN = {0: 7, 1: 8, 2: 9, 3: 15, 4: 16}
CYCLE_FIELDS = ("t", "I", "V", "T", "Qc", "Qd", "Qdlin", "Tdlin", "discharge_dQdV")
SUMMARY_FIELDS = ("QDischarge", "QCharge", "IR", "Tavg", "Tmin", "Tmax", "chargetime")
EMPTY_CYCLE = dict.fromkeys(CYCLE_FIELDS, np.empty(0)) | dict.fromkeys(SUMMARY_FIELDS, 0.0)


def write_official_files(folder, cells=(12, 17, 5, 10), min_life=120, seed=0, points=1000):
    """Write the four batch files, and return the life of every cell that a loader should give.

    Args:
        cells: the entries in each file, at most (46, 48, 46, 45). As in the real files, some are
            continuations or cells that the authors left out. It takes 17 in batch 2 to continue
            all of b1c0 to b1c4.
        min_life: every cell lives longer than this. The typical life is 1.5 times as long.
        points: the length of `Qdlin`.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    supply = simulate(10_000, seed, typical_life=int(1.4 * min_life))
    supply = (cell for cell in supply if (cell.cycle_life or 0) > min_life)
    protocols = {entry.cell: entry.protocol for entry in entries()}
    lives, continued = {}, {}
    for number, count in zip("1234", cells, strict=True):
        tests = []
        for index in range(count):
            name = f"b{number}c{index}"
            if name not in protocols:
                tests.append(continued.get(name, ("1C(80%)-1C", [EMPTY_CYCLE] * 3)))
                continue
            cell = next(supply)
            cycles, lives[name] = cycles_of(cell.record, points), cell.cycle_life
            if number in "13":
                cycles = _stopped_short(cycles, cell.cycle_life)
            if number == "1":
                cycles[0] = EMPTY_CYCLE
                if CONTINUED_IN.get(index, cells[1]) < cells[1]:
                    cut = len(cycles) * 2 // 3
                    continued[f"b2c{CONTINUED_IN[index]}"] = protocols[name], cycles[cut:]
                    cycles = cycles[:cut]
            tests.append((protocols[name], cycles))
        write_batch(folder / PUBLISHED[number].name, tests, np.linspace(3.5, 2.0, points))
    return lives


def cycles_of(record, points=1000):
    """For each cycle of a record, its fields under the names and in the units of the files."""
    rows = np.arange(len(record.cycle))
    curves_ah = record.discharge_curves.at(rows, np.linspace(3.5, 2.0, points))
    cycles = []
    for row in rows:
        time_s, current_a, voltage_v = np.array(record.series.trace(row), dtype=float)
        moved_ah = integrate(time_s, current_a)
        mean_c = record.temperature_mean_c[row]
        cycles.append(
            {
                "t": time_s / 60,
                "I": current_a / NOMINAL_AH,
                "V": voltage_v,
                "T": np.full(len(time_s), mean_c),
                "Qc": np.cumsum(np.maximum(moved_ah, 0)),
                "Qd": np.cumsum(np.maximum(-moved_ah, 0)),
                "Qdlin": curves_ah[row],
                "QDischarge": record.discharge_ah[row],
                "QCharge": record.charge_ah[row],
                "IR": record.resistance_ohm[row],
                "Tavg": mean_c,
                "Tmin": 30.0,
                "Tmax": record.temperature_max_c[row],
                "chargetime": record.charge_time_s[row] / 60,
            }
        )
    return cycles


def write_batch(path, tests, grid_v, date=None, transposed=False):
    """Write `tests`, each a protocol and its cycles. A field that a cycle lacks is left empty."""
    with h5py.File(path, "w", userblock_size=512) as file:
        file.attrs[SIMULATED_MARK] = True
        heap, names = file.create_group("#refs#"), map(str, itertools.count())
        empty = heap.create_dataset("empty", data=np.zeros(2, np.uint64))
        empty.attrs["MATLAB_empty"] = np.uint8(1)
        nothing = empty.ref

        def row(values, dtype=float):
            return np.array(values, dtype).reshape((-1, 1) if transposed else (1, -1))

        def column(values, dtype=h5py.ref_dtype):
            return np.ascontiguousarray(row(values, dtype).T)

        def text(words):
            return column([ord(letter) for letter in words], np.uint16)

        def refer(array):
            if not array.size:
                return nothing
            # h5py's own create_dataset takes several times as long.
            kind, space = h5py.h5t.py_create(array.dtype), h5py.h5s.create_simple(array.shape)
            dataset = h5py.h5d.create(heap.id, next(names).encode(), kind, space)
            dataset.write(h5py.h5s.ALL, h5py.h5s.ALL, array, kind)
            return h5py.h5r.create(dataset, b".", h5py.h5r.OBJECT)

        batch = []
        for index, (protocol, cycles) in enumerate(tests):
            summary, series = heap.create_group(next(names)), heap.create_group(next(names))
            summary["cycle"] = row(range(1, len(cycles) + 1))
            for name in SUMMARY_FIELDS:
                summary[name] = row([cycle[name] for cycle in cycles])
            for name in CYCLE_FIELDS:
                series[name] = column([refer(row(cycle.get(name, []))) for cycle in cycles])
            under = [n for n, cycle in enumerate(cycles, 1) if 0 < cycle["QDischarge"] < 0.88]
            batch.append(
                {
                    "Vdlin": refer(row(grid_v)),
                    "barcode": refer(text(f"SIMULATED{index}")),
                    "channel_id": refer(text(str(index + 1))),
                    "cycle_life": refer(row(under[:1] or [np.nan])),
                    "cycles": series.ref,
                    "policy": refer(text(protocol)),
                    "policy_readable": refer(text(protocol)),
                    "summary": summary.ref,
                }
            )
        for name in batch[0]:
            file[f"batch/{name}"] = column([entry[name] for entry in batch])
        file["batch_date"] = text(date or Path(path).name[:10])
    with Path(path).open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file, simulated cells".ljust(124) + b"\x00\x02IM")


def _stopped_short(cycles, life):
    """As in batches 1 and 3, the test ends just above 0.88 Ah, one cycle before the life.

    Short lives fall too far in a cycle to get that close, so the last capacities are set.
    """
    ending = zip(cycles[life - 3 : life - 1], (0.884, 0.882), strict=True)
    return cycles[: life - 3] + [cycle | {"QDischarge": ah} for cycle, ah in ending]


if __name__ == "__main__":
    print(f"Wrote {len(write_official_files(sys.argv[1]))} simulated cells.")
