"""Pinned files as tables, and the steps from a table to a cell that all sets take."""

import io
import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook

from battbench.base.notes import Note
from battbench.base.progress import progress_bar
from battbench.cell import Cell, Record
from battbench.data import remote
from battbench.data.life import measured_life


def read_table(path: str) -> pd.DataFrame:
    """The CSV file at a pinned path."""
    return pd.read_csv(io.BytesIO(remote.fetch(path)))


def sheet_rows(content: bytes) -> dict[str, list[list[Any]]]:
    """The rows of each sheet of a workbook, from its first filled row and column."""
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: workbook.get_sheet_by_name(name).to_python() for name in workbook.sheet_names}


def read_sheets(content: bytes, header: int = 0) -> dict[str, pd.DataFrame]:
    """Each sheet of a workbook, with the names in row `header`."""
    return pd.read_excel(io.BytesIO(content), sheet_name=None, header=header, engine="calamine")


def files_in(folder: str, name: str) -> Iterator[tuple[PurePosixPath, bytes]]:
    """The pinned files whose path has `folder` in it, in the order that people count them."""
    paths = sorted((path for path in remote.checksums() if f"/{folder}/" in path), key=_counted)
    with progress_bar(f"Fetching {name}", len(paths)) as advance:
        for path, content in zip(paths, remote.fetch_all(paths), strict=True):
            yield PurePosixPath(path), content
            advance(1)


def tables_in(folder: str, name: str) -> Iterator[tuple[PurePosixPath, pd.DataFrame]]:
    return ((path, pd.read_csv(io.BytesIO(content))) for path, content in files_in(folder, name))


def _counted(text: str) -> list[Any]:
    return [int(piece) if piece.isdigit() else piece for piece in re.split(r"(\d+)", text)]


def rounded_up(age: Any) -> np.ndarray:
    """Whole days or equivalent full cycles, so that no view holds a check-up made after it."""
    return np.ceil(np.asarray(age, float)).astype(int)


def labelled(name: str, record: Record, group: str = "", notes: tuple[Note, ...] = ()) -> Cell:
    """A cell with the life that its record shows."""
    return Cell(name, record, measured_life(record), group, notes=notes)
