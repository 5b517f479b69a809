"""Tables as an Excel workbook, in which dates are dates, numbers are numbers and text is text."""

import datetime
import io
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from battbench.errors import UserError

_MOST_ROWS, _LONGEST_NAME, _LONGEST_TEXT = 1_048_575, 31, 32_767
_NOT_IN_NAMES = re.compile(r"[\[\]:*?/\\\x00-\x1f]")
_FIRST_YEAR = 1900
_NARROWEST, _WIDEST, _FILTER_BUTTON = 8, 80, 3
"""In characters."""
_SHOWN_DIGITS = 3


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """An .xlsx file with a sheet for each table. What is not known, or is infinite, is empty."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for name, table in zip(_sheet_names(tables), tables.values(), strict=True):
            if len(table) > _MOST_ROWS:
                raise UserError(f"{name} has {len(table):,} rows, more than a sheet can hold.")
            _write_sheet(book, name, table)
    return content.getvalue()


def _sheet_names(wanted: Iterable[str]) -> list[str]:
    """As near as Excel allows: short, without some signs, and unlike in more than case."""
    names: list[str] = []
    for name in wanted:
        stem = _NOT_IN_NAMES.sub(" ", name)[:_LONGEST_NAME].strip("' ") or "table"
        name, count = stem, 1
        while name.lower() in map(str.lower, names):
            count += 1
            name = f"{stem[: _LONGEST_NAME - len(str(count)) - 1]} {count}"
        names.append(name)
    return names


def _write_sheet(book: Any, name: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    heading = book.add_format({"bold": True, "bottom": 1})
    # The format of text keeps it so when it is edited.
    as_text = book.add_format({"num_format": "@"})
    for column, (title, series) in enumerate(table.items()):
        values = [_plain(value) for value in series.tolist()]
        number_format, date_format = _number_format(values), _date_format(values)
        as_number = book.add_format({"num_format": number_format})
        as_date = book.add_format({"num_format": date_format})
        _write_text(sheet, 0, column, str(title), heading)
        width = max(len(str(title)) + _FILTER_BUTTON, _NARROWEST)
        for row, value in enumerate(values, start=1):
            if isinstance(value, str):
                _write_text(sheet, row, column, value, as_text)
                width = max(width, len(value))
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, datetime.datetime):
                sheet.write_datetime(row, column, value, as_date)
                width = max(width, len(date_format))
            elif value is not None:
                sheet.write_number(row, column, value, as_number)
                width = max(width, len(f"{value:.0f}") + len(number_format) - 1)
        sheet.set_column(column, column, min(width, _WIDEST) + 1)
    sheet.freeze_panes(1, 1)
    if table.size:
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    text = text[:_LONGEST_TEXT]
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        sheet.write_string(row, column, text, style)


def _plain(value: Any) -> str | bool | float | datetime.datetime | None:
    if isinstance(value, list | tuple):
        value = ", ".join(map(str, value))
    if isinstance(value, str):
        # A file's name may hold bytes that are no text.
        return value.encode(errors="replace").decode() or None
    if pd.isna(value) is True:
        return None
    if isinstance(value, datetime.date | np.datetime64):
        moment = pd.Timestamp(value).tz_localize(None)
        is_in_range = _FIRST_YEAR <= moment.year <= datetime.MAXYEAR
        return moment.to_pydatetime(warn=False) if is_in_range else str(value)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int | float):
        return value if math.isfinite(value) else None
    return str(value)


def _number_format(values: list[Any]) -> str:
    """Enough decimals for three digits of a typical value. The cell keeps them all."""
    sizes = [abs(value) for value in values if isinstance(value, float) and value]
    if all(size.is_integer() for size in sizes):
        return "0"
    decimals = _SHOWN_DIGITS - 1 - math.floor(math.log10(np.median(sizes)))
    if min(sizes) < 10:
        decimals = max(decimals, 2)
    return "0.00E+00" if decimals > 6 else f"0.{'0' * decimals}".rstrip(".")


def _date_format(values: list[Any]) -> str:
    times = (value.time() for value in values if isinstance(value, datetime.datetime))
    return "yyyy-mm-dd hh:mm" if any(time != datetime.time() for time in times) else "yyyy-mm-dd"
