"""`battbench example`: simulated cycler files, to try the other commands on."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from battbench.base.tables import write_csv
from battbench.cell import Cell, Record
from battbench.commands.reading import Parser
from battbench.data import example
from battbench.data.cyclers.export import export_csv
from battbench.data.sets.simulated import NOMINAL_AH, simulate
from battbench.errors import UserError, check_count

_CAMPAIGN_CELLS, _CAMPAIGN_CYCLES, _FINISHED_CELLS = 12, 350, 4
_FAST_C = 4
_STARTS = {"finished": "2025-01-06", "running": "2025-06-02"}


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench example", description="Write simulated cells as cycler CSV files."
    )
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    parser.add_argument(
        "--cells", type=int, metavar="N", help="how many (default: 1, or 12 running)"
    )
    parser.add_argument(
        "--cycles", type=int, metavar="N", help="stop each test here (default: at its end)"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="another seed gives other cells"
    )
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--matrix",
        action="store_true",
        help="write a running test instead: two groups at three temperatures, dated up to today",
    )
    kind.add_argument(
        "--campaign",
        action="store_true",
        help="write tables of capacities instead: FOLDER/running, and four in FOLDER/finished",
    )
    chosen = parser.parse_args(arguments)
    if chosen.matrix and chosen.cells is not None:
        raise UserError("--matrix has a fixed number of cells. Leave --cells out.")
    if chosen.cells is None:
        chosen.cells = _CAMPAIGN_CELLS if chosen.campaign else 1
    check_count("--cells", chosen.cells)
    check_count("--seed", chosen.seed, minimum=0)
    if chosen.cycles is not None:
        check_count("--cycles", chosen.cycles)
    if chosen.folder.exists() and any(chosen.folder.iterdir()):
        raise UserError(f"{chosen.folder} already has files in it. Name a new folder.")
    if chosen.matrix:
        count = example.write_test_matrix(
            chosen.folder, chosen.seed, chosen.cycles or example.CYCLES
        )
        print(f"Wrote a running test of {count} SIMULATED cells to {chosen.folder}")
        return 0
    if chosen.campaign:
        _write_campaign(chosen.folder, chosen.cells, chosen.cycles or _CAMPAIGN_CYCLES, chosen.seed)
        print(
            f"Wrote {chosen.cells} running and {_FINISHED_CELLS} finished SIMULATED cells to "
            f"{chosen.folder}"
        )
        return 0
    cells = []
    for cell in simulate(chosen.cells, chosen.seed):
        record = cell.view(chosen.cycles or cell.last_cycle)
        export_csv(replace(cell, record=record), chosen.folder / cell.id / "cycles.csv")
        cells.append(_facts(cell, cell.group))
    write_csv(chosen.folder / "cells.csv", pd.DataFrame(cells))
    print(f"Wrote {chosen.cells} SIMULATED cell{'s' * (chosen.cells > 1)} to {chosen.folder}")
    return 0


def _write_campaign(folder: Path, running: int, cycles: int, seed: int) -> None:
    facts = defaultdict(list)
    for index, cell in enumerate(simulate(_FINISHED_CELLS + running, seed)):
        part = "finished" if index < _FINISHED_CELLS else "running"
        record = cell.record if part == "finished" else cell.view(cycles)
        start = _STARTS[part]
        table = pd.DataFrame(
            {
                "cycle": record.cycle,
                "discharge_ah": record.discharge_ah,
                "date": _dates(record, start),
            }
        )
        write_csv(folder / part / f"{cell.id}.csv", table, "%.5f")
        is_fast = record.earliest("charge_a") >= _FAST_C * NOMINAL_AH
        group = f"simulated {'fast' if is_fast else 'gentle'} charge"
        facts[part].append(
            _facts(cell, group) | {"channel": f"{index + 1:02d}", "start_date": start}
        )
    for part, rows in facts.items():
        write_csv(folder / part / "cells.csv", pd.DataFrame(rows))


def _dates(record: Record, start: str) -> np.ndarray:
    """When each cycle ends, if each follows the last at once."""
    assert record.series is not None
    lasted_s = record.series.time_s[record.series.bounds[:, 1] - 1]
    return np.datetime64(start, "s") + np.cumsum(lasted_s, dtype=float).astype("m8[s]")


def _facts(cell: Cell, group: str) -> dict[str, str | float]:
    protocol = cell.record.protocol
    return {"cell": cell.id, "nominal_ah": NOMINAL_AH, "protocol": protocol, "group": group}
