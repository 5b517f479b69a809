"""Reads another tool's table of predictions, however it was saved."""

import csv
import io
import re
from pathlib import Path

import pandas as pd
import pyarrow as pa

from battbench.data.cyclers.columns import values
from battbench.data.cyclers.columns.header import TOTAL
from battbench.errors import UserError

_NUMBERS = (
    *("cycle", "draw", "prediction", "lower", "upper"),
    *("at_cycle", "knee_onset", "knee_point"),
)
_TITLE_ROWS = 20
_WORD = re.compile(r"\w")


def read_submission(path: Path) -> pd.DataFrame:
    """A table as a spreadsheet may have saved it, with its numbers as numbers."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path} cannot be read: {error.strerror}.") from error
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    lines = content.decode(encoding, errors="replace").replace("\0", "").splitlines()
    for start, line in enumerate(lines[:_TITLE_ROWS]):
        for delimiter in ",;\t|":
            header = [name.strip(' "\xa0').lower() for name in line.split(delimiter)]
            if {"cell", "prediction"} <= set(header):
                return _parse(path, header, "\n".join(lines[start + 1 :]), delimiter)
    raise UserError(f"{path} needs to be a CSV file with the columns cell and prediction.")


def read_curves(path: Path | None) -> pd.DataFrame | None:
    """The points of some fade curves, if there is a file."""
    table = None if path is None else read_submission(path)
    if table is not None and "at_cycle" not in table:
        raise UserError(f"{path} needs the columns cell, at_cycle and prediction, in Ah.")
    return table


def curves_beside(lives: Path) -> Path | None:
    """The file of curves that goes with one of lives: `NAME.curves.csv`, or a run's own."""
    paths = [lives.with_suffix(".curves.csv")]
    paths += [lives.with_name("curves.csv")] * (lives.name == "predictions.csv")
    return next((path for path in paths if path.is_file()), None)


def submitted_table(frame: pd.DataFrame, origin: str) -> pd.DataFrame:
    """A data frame, checked as a file is. Its index may hold the cells."""
    table = frame if "cell" in frame else frame.reset_index()
    header = [str(name).strip().lower() for name in table.columns]
    if not {"cell", "prediction"} <= set(header):
        raise UserError(f"{origin} needs the columns cell and prediction.")
    return _parse(origin, header, table.to_csv(index=False, header=False), ",")


def _parse(path: Path | str, header: list[str], body: str, delimiter: str) -> pd.DataFrame:
    try:
        reader = csv.reader(io.StringIO(body), delimiter=delimiter, skipinitialspace=True)
        rows = [[field.strip() for field in row] for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise UserError(f"{path} is not a CSV file: {error}.") from error
    rows = [row for row in rows if not _is_remark(row)]
    if long := [row for row in rows if any(row[len(header) :])]:
        raise UserError(
            f"{path} has a row with more fields than its header: {delimiter.join(long[0])}"
        )
    if twice := [name for name in ("part", "cell", *_NUMBERS) if header.count(name) > 1]:
        raise UserError(f"{path} has two columns named {twice[0]}.")
    table = pd.DataFrame(
        [dict(zip(header, row, strict=False)) for row in rows], columns=header, dtype=str
    )
    table = table.loc[:, ~table.columns.duplicated()].fillna("")
    if "part" in header:
        table["part"] = table["part"].str.lower()
    for name in set(_NUMBERS) & set(header):
        table[name] = _numbers(path, table[name], delimiter)
    return table


def _is_remark(row: list[str]) -> bool:
    """A row of totals or of units, or the fence of a block of Markdown."""
    has_digit = any(letter.isdigit() for field in row for letter in field)
    is_units = not has_digit and not any(_WORD.match(field) for field in row[:1])
    return is_units or bool(TOTAL.fullmatch(row[0].rstrip(": ")))


def _numbers(path: Path | str, texts: pd.Series, delimiter: str) -> pd.Series:
    try:
        mark = values.decimal_mark(texts, "auto", "," if delimiter == ";" else "")
    except UserError:
        example = texts[texts.str.contains(",")].iloc[0]
        raise UserError(
            f"{path} has a number such as {example}. Save it without thousands separators."
        ) from None
    return pd.Series(values.numbers(pa.array(texts.tolist(), pa.string()), mark), texts.index)
