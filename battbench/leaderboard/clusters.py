"""Which cells share errors: `results/<board>/<data>/cells.csv` has their labs and protocols."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from battbench.base.tables import write_csv
from battbench.cell import Cell
from battbench.errors import UserError, name_some
from battbench.leaderboard.boards import Row
from battbench.leaderboard.results import shipped_results

_COLUMNS = ["cell", "lab", "protocol"]


def store_cells(results: Path, row: Row, cells: Sequence[Cell], is_running: bool = False) -> None:
    """In a running test, it is also kept how long each censored cell `survived`."""
    facts = sorted((cell.id, cell.lab, cell.record.protocol) for cell in cells)
    table = pd.DataFrame(facts, columns=_COLUMNS)
    if is_running:
        survived = {cell.id: cell.last_cycle for cell in cells if cell.censored}
        table["survived"] = table["cell"].map(survived).astype("Int64")
    write_csv(_path(results, row), table)


def read_cells(results: Path, row: Row) -> pd.DataFrame | None:
    """`lab` and `protocol` by cell, and in a running test how long a censored one `survived`.

    Results of version 0.1 have none, and borrow the package's.
    """
    paths = (_path(folder, row) for folder in (results, shipped_results()))
    if (path := next((path for path in paths if path.exists()), None)) is None:
        return None
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        survived = {name: pd.to_numeric(table[name]) for name in table.filter(["survived"])}
        table = table[_COLUMNS].assign(**survived)
        if table["cell"].duplicated().any():
            raise ValueError("a cell is listed twice")
    except (OSError, ValueError, KeyError) as error:
        raise UserError(f"{path} cannot be read ({error}).\n{_cure(row)}") from error
    return table.set_index("cell")


def clusters_of(names: pd.Series, cells: pd.DataFrame | None, row: Row) -> tuple[str, pd.Series]:
    """The unit that is resampled in a test set, and the cluster of each of its samples.

    That is the lab if there are several, and else the protocol. A cell without one stands alone.
    """
    if cells is None:
        return "cell", names
    rows = cells.index.get_indexer(pd.Index(names))
    if (rows < 0).any():
        unlisted = sorted(set(names[rows < 0]))
        raise UserError(
            f"The cells.csv of {row.board}/{row.data} lacks {name_some(unlisted)}.\n{_cure(row)}"
        )
    labs, protocols = (
        pd.Series(cells[column].array[rows], names.index) for column in ("lab", "protocol")
    )
    if labs.nunique() > 1:
        return "lab", labs
    if (protocols == "").all():
        return "cell", names
    return "protocol", protocols.where(protocols != "", "cell " + names)


def _path(results: Path, row: Row) -> Path:
    return results / row.board / row.data / "cells.csv"


def _cure(row: Row) -> str:
    return f"Write it again: battbench leaderboard --run --board {row.board} --model {row.model}"
