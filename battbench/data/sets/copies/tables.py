"""Pinned CSV files as tables, and the steps from a table to a cell that all sets take."""

import io
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.notes import Note
from battbench.base.progress import progress_bar
from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.life import measured_life


def read_table(path: str) -> pd.DataFrame:
    """The CSV file at a pinned path."""
    return pd.read_csv(io.BytesIO(remote.fetch(path)))


def tables_in(folder: str, name: str) -> Iterator[tuple[PurePosixPath, pd.DataFrame]]:
    """The pinned files whose path has `folder` in it, in the order that people count them."""
    paths = sorted((path for path in remote.checksums() if f"/{folder}/" in path), key=_counted)
    with progress_bar(f"Fetching {name}", len(paths)) as advance:
        for path in paths:
            yield PurePosixPath(path), read_table(path)
            advance(1)


def _counted(text: str) -> list[Any]:
    return [int(piece) if piece.isdigit() else piece for piece in re.split(r"(\d+)", text)]


def whole_cycles(full_cycles: Any) -> np.ndarray:
    """Equivalent full cycles, rounded up so that no view holds a check-up made after it."""
    return np.ceil(np.asarray(full_cycles, float)).astype(int)


def labelled(name: str, record: Record, group: str = "", notes: tuple[Note, ...] = ()) -> Cell:
    """A cell with the life that its record shows."""
    return Cell(name, record, measured_life(record), group, notes=notes)
