"""The capacity records of a board's cells as one table, for a method in another language."""

import numpy as np
import pandas as pd

from battbench.cell import Cell
from battbench.leaderboard.boards import Board
from battbench.leaderboard.jobs import cells_of, row_config


def capacity_records(board: Board) -> pd.DataFrame:
    """A row per measurement, over whole lives. `set` tells apart cells that share a name."""
    board.check_of_cells()
    configs = map(row_config, {row.data: row for row in board.rows}.values())
    by_set = {config["data"]["name"]: config for config in configs}
    records = (_record(name, cell) for name, config in by_set.items() for cell in cells_of(config))
    return pd.concat(records, ignore_index=True)


def _record(name: str, cell: Cell) -> pd.DataFrame:
    record = cell.record
    kept = np.isfinite(record.discharge_ah) & (record.cycle > cell.formation_cycles)
    return pd.DataFrame(
        {
            "set": name,
            "cell": cell.id,
            "lab": cell.lab,
            "protocol": record.protocol,
            "cycle": record.cycle[kept],
            "discharge_ah": record.discharge_ah[kept].astype(float).round(6),
            "end_of_life_ah": round(cell.end_of_life_ah, 6),
        }
    )
