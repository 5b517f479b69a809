"""Corrects a header by a sample of its rows: which columns hold dates, clocks or units."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from battbench.data.cyclers.columns import values
from battbench.data.cyclers.columns.header import SAMPLE_ROWS
from battbench.data.cyclers.columns.roles import Column, Header
from battbench.data.cyclers.options import flag
from battbench.data.cyclers.units import CELL_ROLES, TABLE_ROLES, UNITS, simplify
from battbench.errors import UserError

TEXT_ROLES = ("date", "mode", "check_up", *CELL_ROLES)
_MAY_TURN_OUT_AS: dict[str, tuple[str, ...]] = {
    "discharge": ("health", "energy"),
    "capacity": ("health", "energy"),
    "health": ("discharge", "energy"),
    "time": ("age",),
    "cycle": ("age",),
    **dict.fromkeys(("loss", "energy", "charge", "age"), ()),
}
"""The roles whose values may carry a unit, and the others that such a unit may show them to be."""
_CHANNEL = re.compile(".*(chan|kanal|slot|barcode|serial|通道|条码).*")
_SUMMARY_SHARE = 0.2
_STEP_SHARE = 0.8
_FIRST_ROW_S = 600.0
_DAY_ALONE = re.compile(r"[^:]*\d[^:]*( 00:00:00)?")


def typed(header: Header, sample: Sequence[Sequence[str]]) -> tuple[Header, set[str]]:
    """The header as the rows of `sample` correct it, and the roles whose values are not numbers."""
    if header.is_series:
        header = replace(header, may_be_summary=_may_be_summary(header, sample[:SAMPLE_ROWS]))
    columns, texts = _table_columns(header, sample), set(TEXT_ROLES)
    for role in [role for role in ("time", "step_time") if role in columns]:
        column = columns[role]
        fields = [text for text in _fields(sample, column) if re.search(r"\d", text)]
        if _most(values.DATE.match(text) for text in fields):
            columns["date"] = columns.pop(role)
        elif role == "time" and _is_time_of_day(header, sample):
            columns["time_of_day"] = replace(columns.pop(role), unit="s")
            columns.pop("step_time", None)
            texts.add("time_of_day")
        elif _most(text.count(":") > 1 for text in fields):
            columns[role] = replace(column, unit="s")
            texts.add(role)
        elif _most(":" in text for text in fields):
            raise UserError(
                f"Times such as {fields[0]!r} in {column.name!r} have lost their hours or their "
                "seconds, as happens in a spreadsheet. Export the file again, or use its dates "
                f"with {flag('columns', 'time=none,step_time=none')}."
            )
    return replace(header, columns=columns), texts


def _fields(sample: Sequence[Sequence[str]], column: Column) -> list[str]:
    return [row[column.index].strip() for row in sample if len(row) > column.index]


def _may_be_summary(header: Header, sample: Sequence[Sequence[str]]) -> bool:
    """Whether the cycle, the step or the day changes far more often than in a time series."""

    def changes(role: str, letters: int | None = None) -> float:
        texts = [text[:letters] for text in _fields(sample, header.columns[role])]
        return sum(one != other for one, other in pairwise(texts)) / max(len(texts) - 1, 1)

    if not header.is_summary:
        return False
    if "cycle" not in header.columns:
        return (
            "date" in header.columns
            and changes("date", len("2024-03-28")) > _STEP_SHARE
            and _most(values.DATE.match(text) for text in _fields(sample, header.columns["date"]))
        )
    labels = (set(_fields(sample, own)) for own in _channels(header, sample).values())
    if "cell" in header.columns or any(len(own) > 1 for own in labels):
        return True  # Its cells may take turns, so this shows only once they are apart.
    return changes("cycle") > _SUMMARY_SHARE or (
        "step" in header.columns and changes("step") > _STEP_SHARE
    )


def _channels(header: Header, sample: Sequence[Sequence[str]]) -> dict[str, Column]:
    """The columns that may tell a logger's cells apart. A serial number may count rows instead."""
    return {
        role: own
        for role, own in header.columns.items()
        if role in CELL_ROLES
        and _CHANNEL.fullmatch(simplify(own.name))
        and len(set(_fields(sample, own))) <= len(sample) / 2
    }


def _table_columns(header: Header, sample: Sequence[Sequence[str]]) -> dict[str, Column]:
    """The columns without those that a time series has no use for, and with their values' units."""
    columns = dict(header.columns)
    if header.is_series and not header.may_be_summary:
        unused = {*TABLE_ROLES, "health"} - _channels(header, sample).keys()
        return {role: own for role, own in columns.items() if role not in unused}
    step = None if header.is_series or "mode" in columns else columns.get("step")
    if step and any(map(values.direction, _fields(sample, step))):
        columns["mode"] = columns.pop("step")
    date = columns.pop("cycle_date", None)
    if (
        date
        and not header.is_series
        and ("date" in date.name.lower() or _most(map(values.DATE.match, _fields(sample, date))))
    ):
        columns["date"] = date
    for role in [role for role in _MAY_TURN_OUT_AS if role in columns]:
        _take_unit_of_values(columns, role, sample)
    return columns


def _take_unit_of_values(
    columns: dict[str, Column], role: str, sample: Sequence[Sequence[str]]
) -> None:
    """`99.5%` under `Capacity` gives the column its unit, and makes it one of health."""
    column = columns[role]
    units = Counter(values.split_amount(text)[1] for text in _fields(sample, column))
    unit = next((unit for unit, _ in units.most_common() if unit), "")
    other = next((own for own in _MAY_TURN_OUT_AS[role] if unit in UNITS[own]), role)
    if other == role and unit in UNITS[role]:
        columns[role] = replace(column, unit=column.unit or unit)
    elif not column.unit and other not in columns:
        columns[other] = replace(columns.pop(role), unit=unit)


def _is_time_of_day(header: Header, sample: Sequence[Sequence[str]]) -> bool:
    """Whether the column of time completes a column of dates that have no time of their own."""
    if "date" not in header.columns:
        return False
    at = header.columns["date"].index, header.columns["time"].index
    pairs = [(row[at[0]].strip(), row[at[1]]) for row in sample if len(row) > max(at)]
    if not _most(":" in clock and _DAY_ALONE.fullmatch(day) for day, clock in pairs):
        return False
    days, clocks = zip(*pairs, strict=True)
    clock_s = values.times_of_day_s(pa.array(clocks))
    same_day = np.array(days[1:]) == np.array(days[:-1])
    falls = np.diff(clock_s) < 0
    newest_first = falls[same_day].mean() > 0.9 if same_day.any() else False
    # Elapsed time starts near 0, and runs past 24 hours. A step's time falls within a day.
    from_zero = clock_s[0] < _FIRST_ROW_S and not (falls & ~same_day).any()
    is_regular = newest_first or (falls & same_day).sum() <= 1
    return bool(
        is_regular and not from_zero and _most(clock_s < values.DAY_S) and not _runs_on(clocks)
    )


def _runs_on(clocks: Sequence[str]) -> bool:
    return any(re.match(r"\s*(2[4-9]|[3-9]\d|\d{3,}):", clock) for clock in clocks)


def number_fields(header: Header, texts: set[str], sample: Sequence[Sequence[str]]) -> list[str]:
    cells = (header, *header.others)
    indices = {
        own.index for cell in cells for role, own in cell.columns.items() if role not in texts
    }
    return [row[index] for row in sample for index in indices if index < len(row)]


def _most(verdicts: Iterable[object]) -> bool:
    found = [bool(verdict) for verdict in verdicts]
    return sum(found) > len(found) / 2
