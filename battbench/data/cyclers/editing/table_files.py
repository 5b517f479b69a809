"""A cell table's file with some values changed, and all else as its owner left it."""

import csv
import io
import posixpath
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path
from xml.dom import minidom

from python_calamine import CalamineWorkbook

from battbench.base.tables import guard_text
from battbench.data.cyclers.cells.cell_table import Grid
from battbench.errors import UserError

Changes = Mapping[tuple[int, int], str]
"""New texts, by their row and column in a `Grid`. They may lie beyond it."""

_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,11})([.,][0-9]+)?")
_STORED_AS_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,11})(\.[0-9]{0,2}[1-9])?")
"""Any other might come back spelt otherwise."""


def changed_text(grid: Grid, changes: Changes, before: bytes) -> bytes:
    """With the delimiter, line ends and, where it can hold the new text, encoding of `before`."""
    rows = [list(row) for row in grid.rows]
    if any("\ufffd" in text for row in rows for text in row):
        raise UserError("Some of its letters cannot be read. Save it as CSV UTF-8, and try again.")
    width = max(len(rows[grid.header]), *(column + 1 for _, column in changes))
    for (row, column), text in changes.items():
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [""] * (width - len(rows[row]))
        rows[row][column] = text if _NUMBER.fullmatch(text) else guard_text(text)
    for own in rows[grid.header :]:
        own.extend([""] * (width - len(own)) * (len(own) > 1))
    content, line_end = io.StringIO(), "\r\n" if b"\r" in before else "\n"
    csv.writer(content, delimiter=grid.delimiter, lineterminator=line_end).writerows(rows)
    # Without the mark at its start, Excel takes UTF-8 for its own code page.
    is_first_accent = before.isascii() and not content.getvalue().isascii()
    try:
        is_marked = is_first_accent and grid.encoding == "utf-8"
        return content.getvalue().encode("utf-8-sig" if is_marked else grid.encoding)
    except UnicodeEncodeError:
        return content.getvalue().encode("utf-8-sig")


def changed_workbook(grid: Grid, changes: Changes, path: Path) -> bytes:
    """Only the sheet's own XML is touched: a library that rewrote the workbook would drop its
    charts, and the stored results of its formulas."""
    content = io.BytesIO()
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as new:
        with path.open("rb") as file:
            start = CalamineWorkbook.from_filelike(file).get_sheet_by_name(grid.sheet).start
        top, left = start or (0, 0)
        member = _sheet_member(old, grid.sheet)
        sheet = minidom.parseString(old.read(member))
        for extent in _elements(sheet, "dimension"):  # It is optional, and would be out of date.
            extent.parentNode.removeChild(extent)  # type: ignore[union-attr]
        (data,) = _elements(sheet, "sheetData")
        for (row, column), text in changes.items():
            line = _child(data, "row", str(top + row + 1))
            if line.hasAttribute("spans"):
                line.removeAttribute("spans")
            _set(_child(line, "c", f"{_letters(left + column)}{top + row + 1}"), text)
        for name in old.namelist():
            new.writestr(name, sheet.toxml("utf-8") if name == member else old.read(name))
    return content.getvalue()


def _sheet_member(book: zipfile.ZipFile, name: str) -> str:
    listed = _elements(minidom.parseString(book.read("xl/workbook.xml")), "sheet")
    sheet = next(one for one in listed if one.getAttribute("name") == name)
    link = next(value for key, value in sheet.attributes.items() if key.endswith(":id"))
    links = _elements(minidom.parseString(book.read("xl/_rels/workbook.xml.rels")), "Relationship")
    target = next(one.getAttribute("Target") for one in links if one.getAttribute("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _elements(parent: minidom.Document | minidom.Element, tag: str) -> list[minidom.Element]:
    return list(parent.getElementsByTagNameNS("*", tag))


def _new(parent: minidom.Element, tag: str) -> minidom.Element:
    assert parent.ownerDocument
    prefix = f"{parent.prefix}:" if parent.prefix else ""
    return parent.ownerDocument.createElementNS(parent.namespaceURI, prefix + tag)


def _child(parent: minidom.Element, tag: str, reference: str) -> minidom.Element:
    """The row or cell at `reference`, which is made in its place if the sheet has none."""
    for later in (one for one in parent.childNodes if isinstance(one, minidom.Element)):
        own = later.getAttribute("r")
        if own == reference:
            return later
        if (len(own), own) > (len(reference), reference):
            made = parent.insertBefore(_new(parent, tag), later)
            break
    else:
        made = parent.appendChild(_new(parent, tag))
    assert isinstance(made, minidom.Element)
    made.setAttribute("r", reference)
    return made


def _set(cell: minidom.Element, text: str) -> None:
    if _elements(cell, "f"):
        raise UserError(f"Its cell {cell.getAttribute('r')} is a formula. Change that in Excel.")
    for old in list(cell.childNodes):
        cell.removeChild(old)
    is_number = not text or bool(_STORED_AS_NUMBER.fullmatch(text))
    cell.setAttribute("t", "n" if is_number else "inlineStr")
    inner = cell
    for tag in (("v",) if is_number else ("is", "t")) if text else ():
        inner = inner.appendChild(_new(inner, tag))
    if text and cell.ownerDocument:
        spelt = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text)  # Excel's own escape.
        inner.appendChild(cell.ownerDocument.createTextNode(spelt))


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
