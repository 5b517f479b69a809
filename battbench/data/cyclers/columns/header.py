"""Finds the row of column names, or says why a file has none that can be used."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from battbench.base.notes import Note
from battbench.data.cyclers import limits
from battbench.data.cyclers.columns.roles import AXIS_ROLES, Header, match
from battbench.data.cyclers.columns.roles import Column as Column
from battbench.data.cyclers.columns.side_by_side import Rows, with_cells
from battbench.data.cyclers.columns.values import DATE, rough_numbers, split_amount
from battbench.data.cyclers.options import IGNORED, Options, flag
from battbench.data.cyclers.units import MEASURES, UNITS, simplify
from battbench.errors import UserError, name_some

NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,:eE+\-\s'’]*$")
TOTAL = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|average|mean|合计)\b", re.IGNORECASE)
"""The start of a row that a spreadsheet's user added under the data."""
SAMPLE_ROWS = 50
_ANY_UNIT = {unit for role, units in UNITS.items() if role != "age" for unit in units} - {"1"}
_SHOWN_LETTERS = 40
_TITLE_ROWS = 3
_DEEPEST_SHEET_ROW = 200
"""Further down, only a header that names its measurements outright is looked for."""


class NoTableError(UserError):
    """The file holds no table of numbers at all, like a README."""


def find_header(rows: Rows, options: Options) -> Header | None:
    """The first header of a time series in `rows`, or else the last one of a table of cycles."""
    summary: Header | None = None
    for index in range(min(len(rows), limits.HEADER_ROWS)):
        if summary and _continues(summary, rows[index], options):
            continue
        header = _header_at(rows, index, options)
        if header and header.is_series:
            return replace(header, indent=_indent(rows, index))
        if header and header.is_summary and _has_its_rows(header, rows):
            summary = _likelier(summary, header, rows)
    return summary


def is_amount(text: str) -> bool:
    """A number, with or without its unit."""
    return bool(NUMBER.match(text) or split_amount(text)[1])


def _header_at(rows: Rows, index: int, options: Options) -> Header | None:
    row = rows[index]
    if not any(row) or _is_data(row, options):
        return None
    limits.check_columns(len(row))
    names, first_row = list(row), index + 1
    below = next((at for at in range(index + 1, len(rows)) if any(rows[at])), None)
    if below is not None and _is_units(rows[below]):
        units = [*rows[below], *[""] * len(row)]
        names = [_with_unit(name, unit) for name, unit in zip(row, units, strict=False)]
        first_row = below + 1
    header = replace(match(names, options), first_row=first_row)
    data = [own for own in rows[first_row : first_row + SAMPLE_ROWS] if any(own)]
    if index > _DEEPEST_SHEET_ROW or not (data and any(map(is_amount, data[0]))):
        return header
    above = [own for own in rows[max(index - _TITLE_ROWS, 0) : index][::-1] if any(own)]
    return with_cells(header, _titles(above, header), data, options)


def _is_data(row: Sequence[str], options: Options) -> bool:
    """Cells may be called by numbers, as in `Cycle,101,102`."""
    filled = list(islice(filter(str.strip, row), 3))
    numbers = sum(bool(is_amount(text) or DATE.match(text)) for text in filled)
    return numbers >= min(len(filled), 2) and not _starts_with_an_axis(row, options)


def _continues(summary: Header, row: Sequence[str], options: Options) -> bool:
    """Whether a row is one of those under a header that was found, whatever text it has too."""
    index = summary.columns[summary.capacity_role].index
    return index < len(row) and is_amount(row[index]) and not _starts_with_an_axis(row, options)


def _starts_with_an_axis(row: Sequence[str], options: Options) -> bool:
    first = next((text for text in row if text.strip()), "")
    return not (first[:1].isdigit() or is_amount(first)) and bool(match([first], options).axis_role)


def _titles(above: Rows, header: Header) -> Rows:
    """Cells' names may be numbers too, but those leave gaps that a row of data would not."""
    return [
        row
        for row in above
        if sum(map(bool, row)) < len(header.names) or not all(map(NUMBER.match, row))
    ]


def _has_its_rows(header: Header, rows: Rows) -> bool:
    """A line such as `Capacity,2.5` over a file is no header. One that names cycles is."""
    if "cycle" in header.columns and not header.others:
        return True
    data = [row for row in rows[header.first_row :][:SAMPLE_ROWS] if any(row)]
    places = [
        cell.columns[cell.capacity_role].index
        for cell in (header, *header.others)
        if cell.is_summary
    ]
    filled = [[row[at] for at in places if at < len(row) and row[at].strip()] for row in data]
    amounts = [any(map(is_amount, texts)) for texts in filled if texts]
    is_wide_enough = (
        header.axis_role or "cycle_date" in header.columns or len(amounts) > len(data) / 4
    )
    axis = header.columns.get("cycle") or header.columns.get("age")
    if axis and not np.isfinite(rough_numbers(data, axis.index)).any():
        return False
    return bool(amounts and amounts[0] and is_wide_enough and sum(amounts) > len(amounts) / 2)


def _likelier(earlier: Header | None, later: Header, rows: Rows) -> Header:
    """Of two headers of tables, the later; unless it is the earlier one again."""
    if earlier is None:
        return later
    between = rough_numbers(
        rows[earlier.first_row : later.first_row - 1], earlier.columns[earlier.capacity_role].index
    )
    if np.isfinite(between).sum() < 2:
        return later if later.axis_role or not earlier.axis_role else earlier
    if later.names == earlier.names or not later.axis_role:
        return earlier
    text = (
        f"the table under row {earlier.first_row} was not read, but only that under row "
        f"{later.first_row}; if it is another cell, give it a sheet or a file of its own"
    )
    return replace(later, notes=(*earlier.notes, *later.notes, Note.warning("table_unread", text)))


def check_no_axis(header: Header, below: Rows, options: Options) -> None:
    """Rows must not be counted as cycles beside an unknown column that counts them otherwise."""
    if (
        header.is_series
        or header.axis_role
        or any(role == "cycle" for role, _, _ in options.columns)
    ):
        return
    read = {column.index for cell in (header, *header.others) for column in cell.columns.values()}
    for index, name in enumerate(header.names):
        if index in read:
            continue
        numbers = rough_numbers([row for row in below[:SAMPLE_ROWS] if any(row)], index)
        steps = np.diff(numbers := numbers[np.isfinite(numbers)])
        if len(steps) > 1 and steps.min() > 0 and np.median(steps) > max(1, numbers[0] / 2):
            raise UserError(
                f"No column of cycles, days or dates was recognised, but {name.strip()!r} rises "
                f"like one. Name it with {flag('columns', 'cycle=NAME')} or age=NAME:days, or "
                "have the rows counted with cycle=none."
            )


def not_understood(rows: Sequence[Sequence[str]], options: Options) -> UserError:
    """The error for rows in which `find_header` found nothing."""
    counts = [sum(bool(is_amount(text) or DATE.match(text)) for text in row) for row in rows]
    first = next((at for at, count in enumerate(counts) if count > 1), None)
    if first is None and sum(counts) > max(2, sum(map(any, rows)) / 2):
        return UserError(
            "It is a bare list of numbers, with no name above them that says what they are. Add "
            "one, such as 'discharge_ah' or 'soh', and each row is taken as a cycle."
        )
    if first is None:
        return NoTableError("It holds no table of numbers. Give a cycler's export.")
    if _has_cycles_across(rows[max(first - 1, 0) : first + 2], options):
        return UserError(
            "Its cycles run along a row. Transpose it, so that each cycle has a row and each cell "
            "a column."
        )
    above = [row for row in rows[:first] if sum(map(bool, row)) > 1]
    above = [row for row in above if not _is_units(row)] or above
    if not above:
        return UserError(
            "Its numbers have no row of column names above them. Add one, such as "
            "'time_s,current_a,voltage_v'."
        )
    names = above[-1]
    keys = [simplify(name) for name in names]
    absent = [
        name
        for _, name, _ in options.columns
        if name.lower() != IGNORED and not any(key.startswith(simplify(name)) for key in keys)
    ]
    roles = set(match(names, options).columns)
    roles |= {"time"} if roles & {"date", "step_time"} else set()
    missing = [role for role in ("time", "current", "voltage") if role not in roles]
    is_table = roles & {"cycle", "age", "cycle_date"} or ("date" in roles and len(names) < 4)
    if is_table and not roles & {"current", "voltage", *MEASURES}:
        missing = ["discharge capacity"]
    cause = (
        f"It has no column called {name_some(map(repr, absent))}"
        if absent
        else f"No one column of {' or '.join(missing) or 'measurements'} was recognised"
    )
    listed = name_some((repr(name[:_SHOWN_LETTERS]) for name in names if name), limit=20)
    return UserError(
        f"{cause}. Its columns are {listed}.\nName them with "
        f"{flag('columns', 'time=NAME:s,current=NAME:mA,voltage=NAME:V')}, or for one row a "
        "cycle with cycle=NAME,discharge=NAME:Ah."
    )


def _has_cycles_across(rows: Rows, options: Options) -> bool:
    for row in rows:
        numbers = np.array([rough_numbers([row], at)[0] for at in range(1, min(len(row), 7))])
        if len(numbers) > 2 and (np.diff(numbers) > 0).all() and not is_amount(row[0]):
            return bool(match(row[:1], options).columns.keys() & {*AXIS_ROLES, "cell", "serial"})
    return False


def _is_units(row: Sequence[str]) -> bool:
    filled = [field for field in row if field.strip()]
    known = sum(simplify(field) in _ANY_UNIT for field in filled)
    return 0 < known >= len(filled) / 3 and not any(NUMBER.match(field) for field in filled)


def _with_unit(name: str, unit: str) -> str:
    last_word = re.split(r"[\s_/(\[]+", name.strip())[-1]
    return name if simplify(last_word) == simplify(unit) else f"{name} {unit}".strip()


def _indent(rows: Sequence[Sequence[str]], index: int) -> int:
    indent = next(at for at, name in enumerate(rows[index]) if name.strip())
    nested = any(re.match("cycle|循环", simplify(row[0])) for row in rows[:index] if len(row) > 2)
    return indent if nested and indent > 1 else 0
