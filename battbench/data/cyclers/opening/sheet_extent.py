"""Keeps a workbook's memory in step with its data.

Its library holds a sheet as a full rectangle, which one stray cell far out makes huge.
"""

import io
import re
import struct
import zipfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import IO

from battbench.data.cyclers import limits
from battbench.errors import UserError

_BYTES_PER_CELL = 4
"""No format stores a value in less, so a sheet that is larger than that allows is mostly empty."""
_REFERENCE = re.compile(rb"""(\sr\s*=\s*["'])([A-Za-z]*)(\d+)""")
_COLUMN = re.compile(rb"""r\s*=\s*["']([A-Za-z]{2,9})\d""")
_EMPTY_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*/>""")
_ODS_ROW = re.compile(rb"(<table:table-row\b[^>]*(?<!/)>)(.*?)</table:table-row>", re.DOTALL)
_ODS_REPEATS = re.compile(rb"""(number-(?:rows|columns)-repeated=["'])(\d+)""")
_ODS_EMPTY = re.compile(rb"<table:table-(?:cell|row)\b[^>]*/>")
_ODS_WIDEST_GAP = 256
_XLS_EXTENT = re.compile(rb"\x00\x02\x0e\x00(.{12})\x00\x00", re.DOTALL)
_XLSB_EXTENT = re.compile(rb"\x94\x01\x10(.{16})", re.DOTALL)


def opened(path: Path) -> IO[bytes]:
    """The workbook, or a copy in which its sheets' empty rows and columns are closed up."""
    if not zipfile.is_zipfile(path):
        limits.check_in_memory(path.stat().st_size)
        _check_xls(path.read_bytes())
        return path.open("rb")
    members = limits.checked_members(path)
    with zipfile.ZipFile(path) as archive:
        changed = {}
        for name in members:
            if mend := _mender(name):
                content = archive.read(name)
                if (mended := mend(content)) is not content:
                    changed[name] = mended
        if not changed:
            return path.open("rb")
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as rewritten:
            for name in dict.fromkeys(members):
                rewritten.writestr(name, changed.get(name) or archive.read(name))
    copy.seek(0)
    return copy


def _mender(name: str) -> Callable[[bytes], bytes] | None:
    if name == "content.xml":
        return _closed_up_ods
    if re.search(r"sheet[^/]*\.xml$|worksheets/[^/]*\.xml$", name, re.IGNORECASE):
        return _closed_up_xlsx
    return _checked_xlsb if re.search(r"worksheets/[^/]*\.bin$", name) else None


def _allowed(size_bytes: int) -> int:
    return max(limits.SHEET_EXTENT, size_bytes // _BYTES_PER_CELL)


def _check(rows: int, columns: int, size_bytes: int) -> None:
    limits.check_columns(columns)
    if rows * columns > _allowed(size_bytes):
        raise UserError(
            f"It has a nearly empty sheet of {rows:,} rows by {columns:,} columns, and the limit "
            f"is {limits.SHEET_EXTENT:,} cells. Delete the far-off cells, or export it as CSV."
        )
    limits.check_cells(rows * columns)


def _closed_up_xlsx(content: bytes) -> bytes:
    widest = max(map(_column_number, set(_COLUMN.findall(content))), default=26)
    most_rows = min(_allowed(len(content)), limits.SHEET_CELLS) // widest
    digits = str(most_rows).encode()  # Only numbers that may be larger are worth converting.
    far = rb"[%s-9]\d{%d}|\d{%d,}" % (digits[:1], len(digits) - 1, len(digits) + 1)
    far_rows = re.findall(rb"""r\s*=\s*["'][A-Za-z]*+0*+(%s)["']""" % far, content)
    if widest <= limits.COLUMNS and max(map(int, far_rows), default=0) <= most_rows:
        return content
    size_bytes = len(content)
    used = _REFERENCE.findall(content)
    if not any(letters for _, letters, _ in used):
        return content  # Cells with no place of their own follow on from each other.
    content = _EMPTY_CELL.sub(b"", content)
    used = [found for found in _REFERENCE.findall(content) if found[1]]
    rows = _places({int(row) for _, _, row in used})
    columns = _places({_column_number(letters) for _, letters, _ in used})
    _check(len(rows), len(columns), size_bytes)

    def moved(found: re.Match[bytes]) -> bytes:
        letters = _letters(columns[_column_number(found[2])]) if found[2] else b""
        return b"%s%s%d" % (found[1], letters, rows.get(int(found[3]), 1))

    return _REFERENCE.sub(moved, content)


def _places(numbers: set[int]) -> dict[int, int]:
    return {number: place for place, number in enumerate(sorted(numbers), start=1)}


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _letters(number: int) -> bytes:
    return _letters((number - 1) // 26) + bytes([65 + (number - 1) % 26]) if number else b""


def _closed_up_ods(content: bytes) -> bytes:
    """Here empty rows and cells are written once, with a count."""

    def at_most(count: int, tag: bytes) -> bytes:
        return _ODS_REPEATS.sub(lambda own: b"%s%d" % (own[1], min(int(own[2]), count)), tag)

    def shortened(row: re.Match[bytes]) -> bytes:
        if b"office:value-type" not in row[2]:
            return b""
        return row[1] + _ODS_EMPTY.sub(lambda gap: at_most(_ODS_WIDEST_GAP, gap[0]), row[2]) + end

    end = b"</table:table-row>"
    mended = _ODS_ROW.sub(shortened, re.sub(rb"<table:table-row\b[^>]*/>", b"", content))
    for sheet in mended.split(b"</table:table>"):
        rows = widest = 0
        for opening, cells in _ODS_ROW.findall(sheet):
            rows += _ods_count(opening, 1)
            filled = cells[: cells.find(b">", cells.rfind(b"office:value-type"))]
            widest = max(widest, _ods_count(filled, filled.count(b"<table:table-cell")))
        _check(rows, widest, len(content))
    return mended


def _ods_count(tags: bytes, written: int) -> int:
    return written + sum(int(count) - 1 for _, count in _ODS_REPEATS.findall(tags))


def _check_xls(content: bytes) -> None:
    """The binary formats cannot be mended so simply, but each sheet states its extent."""
    for extent in _XLS_EXTENT.findall(content):
        top, bottom, left, right = struct.unpack("<IIHH", extent)
        if top < bottom <= 2**16 and left < right <= 2**8:
            _check(bottom - top, right - left, len(content))


def _checked_xlsb(content: bytes) -> bytes:
    if found := _XLSB_EXTENT.search(content, 0, 2**10):
        top, bottom, left, right = struct.unpack("<4I", found[1])
        _check(bottom - top + 1, right - left + 1, len(content))
    return content
