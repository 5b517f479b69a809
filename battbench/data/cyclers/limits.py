"""Limits on what is read, all well above real use, so that a wrong file is refused quickly."""

import zipfile
from pathlib import Path

from battbench.errors import UserError

FILE_BYTES = 16 * 2**30
"""A file, the text in a gzip file, or all that is unpacked from one zip archive."""
FILES = 50_000
ARCHIVE_NESTING = 3
"""An archive, one within it, and one within that."""
PICKLE_CONTAINERS = 2_000_000
"""Lists and dictionaries, of which a cell has about ten for each cycle."""
SHEET_EXTENT = 2_000_000
"""Rows times columns of a sheet that is nearly empty. A fuller one may be larger in proportion."""
UNPACKED_BYTES = 2 * 2**30
"""The content of a workbook, pickle, MATLAB, Gamry or .ndax file, which is read into memory."""
SHEET_CELLS = 100_000_000
"""Rows times columns of one sheet, or of the columns read from a Parquet file."""
PACKING_RATIO = 200
"""Measurements pack to a tenth or so. Checked from `_FREELY_UNPACKED_BYTES` on."""
CELL_TABLE_BYTES = 4 * 2**20
COLUMNS = 2000
LINE_BYTES = 2**20
HEADER_ROWS = 5000
"""How far down the column names are looked for."""
_FREELY_UNPACKED_BYTES = 32 * 2**20


def check_size(size_bytes: int) -> None:
    if size_bytes > FILE_BYTES:
        raise UserError(
            f"It holds more than the limit of {FILE_BYTES / 2**30:g} GiB. Export it in parts."
        )


def check_in_memory(size_bytes: int) -> None:
    if size_bytes > UNPACKED_BYTES:
        raise UserError(
            f"It unpacks to more than the limit of {UNPACKED_BYTES / 2**30:g} GiB. "
            "Export it as CSV."
        )


def check_files(count: int) -> None:
    if count > FILES:
        raise UserError(f"There are over {FILES:,} files here. Give the folder of the cells.")


def check_nesting(levels_left: int) -> None:
    if levels_left < 1:
        raise UserError(
            f"It has archives within archives, past the limit of {ARCHIVE_NESTING} deep. Unpack it."
        )


def check_columns(count: int) -> None:
    if count > COLUMNS:
        raise UserError(f"It has {count} columns, and the limit is {COLUMNS}. Export fewer.")


def check_cells(count: int) -> None:
    if count > SHEET_CELLS:
        raise UserError(
            f"It has a table of {count:,} values, and the limit is {SHEET_CELLS:,}. "
            "Export it as CSV."
        )


def check_packing(packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > max(_FREELY_UNPACKED_BYTES, PACKING_RATIO * packed_bytes):
        raise UserError(
            f"It unpacks to more than the limit of {PACKING_RATIO} times its size, which "
            "measurements never do. Export it again."
        )


def checked_members(path: Path) -> list[str]:
    """The names in a zip file whose content is within the limits."""
    with zipfile.ZipFile(path) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
        check_in_memory(unpacked_bytes)
        check_packing(path.stat().st_size, unpacked_bytes)
        return archive.namelist()
