"""Who trains, who is tested and who is a reference: `split.csv` and `references.csv`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from battbench.base.tables import write_csv
from battbench.evaluation.references import draw_references
from battbench.evaluation.splits import Fold
from battbench.leaderboard.boards import Board, Row

_TYPES = {"cell": str, "cycle_life": "Int64"}


def store_split(results: Path, row: Row, folds: Sequence[Fold]) -> None:
    """Each fold's cells, with the lives of those that train."""
    cells = [
        (index, part, cell.id, cell.cycle_life if part == "train" else None)
        for index, fold in enumerate(folds)
        for part, own in {"train": fold.train, **fold.test}.items()
        for cell in own
    ]
    table = pd.DataFrame(cells, columns=["fold", "part", "cell", "cycle_life"])
    write_csv(results / row.board / row.data / "split.csv", table.astype(_TYPES))


def store_references(results: Path, row: Row, folds: Sequence[Fold], seed: int) -> None:
    """Each draw's references in order. With a count of k, the first k are given."""
    cells = []
    for draw in range(row.draws):
        _, given = draw_references(folds, max(row.references), (draw, seed))
        for index, own in enumerate(given):
            for place, cell in enumerate(own["test"], start=1):
                cells.append((index, draw, place, cell.id, cell.cycle_life))
    if cells:
        table = pd.DataFrame(cells, columns=["fold", "draw", "place", "cell", "cycle_life"])
        write_csv(results / row.board / row.data / "references.csv", table.astype(_TYPES))


def read_split(results: Path, board: Board, data: str) -> pd.DataFrame:
    return pd.read_csv(results / board.name / data / "split.csv", dtype=_TYPES)


def read_references(results: Path, board: Board, data: str) -> pd.DataFrame:
    return pd.read_csv(results / board.name / data / "references.csv", dtype=_TYPES)
