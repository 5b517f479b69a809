"""`battbench example`: simulated cycler files, to try the other commands on."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from battbench.base.tables import write_csv
from battbench.commands.reading import Parser
from battbench.data.cyclers.export import export_csv
from battbench.data.sets.simulated import NOMINAL_AH, simulate
from battbench.errors import UserError, check_count


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench example", description="Write simulated cells as cycler CSV files."
    )
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    parser.add_argument("--cells", type=int, default=1, metavar="N", help="how many (default: 1)")
    parser.add_argument(
        "--cycles", type=int, metavar="N", help="stop each test here (default: at its end)"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="another seed gives other cells"
    )
    chosen = parser.parse_args(arguments)
    check_count("--cells", chosen.cells)
    check_count("--seed", chosen.seed, minimum=0)
    if chosen.cycles is not None:
        check_count("--cycles", chosen.cycles)
    if chosen.folder.exists() and any(chosen.folder.iterdir()):
        raise UserError(f"{chosen.folder} already has files in it. Name a new folder.")
    table = []
    for cell in simulate(chosen.cells, chosen.seed):
        record = cell.view(chosen.cycles or cell.last_cycle)
        export_csv(replace(cell, record=record), chosen.folder / cell.id / "cycles.csv")
        table.append(
            {
                "cell": cell.id,
                "nominal_ah": NOMINAL_AH,
                "protocol": record.protocol,
                "group": cell.group,
            }
        )
    write_csv(chosen.folder / "cells.csv", pd.DataFrame(table))
    print(f"Wrote {chosen.cells} SIMULATED cell{'s' * (chosen.cells > 1)} to {chosen.folder}")
    return 0
