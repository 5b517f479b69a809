"""Finds the row of column names, the format that it belongs to, and each column's role and unit."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from battbench.data.cyclers import limits
from battbench.data.cyclers.columns.formats import FORMATS, PLAIN, Format
from battbench.data.cyclers.columns.spelling import meanings
from battbench.data.cyclers.options import IGNORED, Options, flag
from battbench.data.cyclers.units import COUNTERS, UNITS, simplify
from battbench.errors import UserError, name_some

NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,:eE+\-\s'’]*$")
TOTAL = re.compile(r"\W*(grand )?(totals?|sum|summe|gesamt|average|mean|合计)\b", re.IGNORECASE)
"""The start of a row that a spreadsheet's user added under the data."""
CURRENT_PAIR = {"charge_current", "discharge_current"}
_ANY_UNIT = {unit for units in UNITS.values() for unit in units} - {"1"}
_SHOWN_LETTERS = 40


class NoTableError(UserError):
    """The file holds no table of numbers at all, like a README."""


@dataclass(frozen=True)
class Column:
    """`unit` is a key of `UNITS[role]`, or empty if nothing gave one."""

    index: int
    name: str
    unit: str


@dataclass(frozen=True)
class Header:
    """
    Attributes:
        first_row: the index of the first row under the names and their units.
        indent: the empty fields that start a record, where rows of cycles and steps lie between.
    """

    format: str
    names: tuple[str, ...]
    columns: dict[str, Column]
    first_row: int = 0
    indent: int = 0

    @property
    def is_series(self) -> bool:
        roles = self.columns.keys()
        has_flow = roles & {"current", "net", "increment"} or roles >= {"charge", "discharge"}
        has_flow = has_flow or roles >= CURRENT_PAIR
        return bool("voltage" in roles and roles & {"time", "step_time", "date"} and has_flow)

    @property
    def is_summary(self) -> bool:
        """Whether it can be read as one row for each cycle."""
        return "cycle" in self.columns and self.capacity_role != ""

    @property
    def capacity_role(self) -> str:
        """The role that gives each cycle's capacity, in a table of one row a cycle."""
        roles = ("discharge", "capacity", "health")
        return next((role for role in roles if role in self.columns), "")


def find_header(rows: Sequence[Sequence[str]], options: Options) -> Header | None:
    """The first header of a time series in `rows`, or else the last one of a per-cycle table."""
    summary = None
    for index, row in enumerate(rows[: limits.HEADER_ROWS]):
        if len(row) < 2 or sum(bool(NUMBER.match(name)) for name in row[:3]) > 1:
            continue
        limits.check_columns(len(row))
        header = replace(match(row, options), first_row=index + 1)
        if not header.columns:
            continue
        below = next((at for at in range(index + 1, len(rows)) if any(rows[at])), None)
        if below is not None and _is_units(rows[below]):
            units = [*rows[below], *[""] * len(row)]
            names = [_with_unit(name, unit) for name, unit in zip(row, units, strict=False)]
            header = replace(match(names, options), first_row=below + 1)
        if header.is_series:
            return replace(header, indent=_indent(rows, index))
        if header.is_summary:
            summary = header
    return summary


def match(names: Sequence[str], options: Options) -> Header:
    """The roles of the columns called `names`."""
    return _match(tuple(names), options)


@lru_cache(maxsize=256)
def _match(names: tuple[str, ...], options: Options) -> Header:
    keys = [simplify(name) for name in names]
    found = next((format for format in FORMATS if _has_marks(format, keys)), PLAIN)
    given = {role: (name, unit) for role, name, unit in options.columns}
    columns: dict[str, Column] = {}
    for role in sorted(UNITS, key=lambda role: not given.get(role, ("", ""))[0]):
        name, unit = given.get(role, ("", ""))
        if name.lower() == IGNORED:
            continue
        patterns = re.escape(simplify(name)) or found.patterns(role)
        if hit := _first(_compiled(patterns, role), _free(names, columns), exact=bool(name)):
            index, stated = hit
            stated = stated or (_trailing_unit(names[index], role) if name else "")
            unit = unit or stated or found.units.get(role, "")
            columns[role] = Column(index, names[index].strip(), unit)
        elif name:
            return Header(found.name, tuple(names), {})
    for role in UNITS:
        name, unit = given.get(role, ("", ""))
        is_open = role not in columns and not name and found.patterns(role)
        if is_open and (hit := _by_parts(role, _free(names, columns))):
            unit = unit or hit[1] or found.units.get(role, "")
            columns[role] = Column(hit[0], names[hit[0]].strip(), unit)
    return Header(found.name, tuple(names), _needed(columns, given, keys))


def _free(names: Sequence[str], columns: dict[str, Column]) -> dict[int, str]:
    taken = {column.index for column in columns.values()}
    return {at: name for at, name in enumerate(names) if name and at not in taken}


def _by_parts(role: str, names: dict[int, str]) -> tuple[int, str] | None:
    """The plainest name that spells out the role. Of two that are as plain, the user must pick."""
    hits = sorted(
        (meaning.distance, index, meaning.unit)
        for index, name in names.items()
        for meaning in meanings(name)
        if meaning.role == role
    )
    is_tie = len(hits) > 1 and hits[0][0] == hits[1][0] and hits[0][2] == hits[1][2]
    return hits[0][1:] if hits and not (is_tie and role != "temperature") else None


def not_understood(rows: Sequence[Sequence[str]], options: Options) -> UserError:
    """The error for rows in which `find_header` found nothing."""
    numeric = (at for at, row in enumerate(rows) if sum(bool(NUMBER.match(x)) for x in row) > 1)
    first = next(numeric, None)
    if first is None:
        return NoTableError("It holds no table of numbers. Give a cycler's export.")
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
    if len(missing) == 3 and roles & {"cycle", "discharge", "capacity", "health"}:
        missing = ["discharge capacity" if "cycle" in roles else "cycle numbers"]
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


def _needed(columns: dict[str, Column], given: Iterable[str], keys: list[str]) -> dict[str, Column]:
    """Without the columns that a better one makes needless, which saves reading them."""
    is_log = "voltage" in columns and bool(columns.keys() & {"time", "step_time", "date"})
    has_twin = any(re.match("(max|ch(arg|g)).*current", key) for key in keys)
    if columns.keys() >= {"current", "discharge_current"} and any(
        meaning.role == "charge_current" for meaning in meanings(columns["current"].name)
    ):
        columns["charge_current"] = columns.pop("current")  # `I_ch` is no channel beside `I_dch`.
    is_pair = is_log and "current" not in columns and columns.keys() >= CURRENT_PAIR
    is_lone = "discharge_current" in columns and not (has_twin or is_pair)
    if is_log and "current" not in columns and is_lone:
        columns["current"] = columns.pop("discharge_current")
    spare = set() if is_pair else {"charge_current"}
    has_current = is_pair or "current" in columns
    if "time" in columns and (columns["time"].unit or not _has_unit(columns, "step_time")):
        spare.add("step_time")  # Otherwise it shows the unit of the time.
    if "voltage" not in columns or not re.fullmatch("ewem?v?", simplify(columns["voltage"].name)):
        spare |= {"counter_electrode"} - set(given)
    counters = [("charge", "discharge"), ("net",), ("capacity",), ("increment",), ("discharge",)]
    if "date" in columns and "time" in columns and columns["time"].name == "T":
        spare |= {"time"} - set(given)  # Beside dates, a bare T is the temperature.
    spare |= {"charge"} if has_current and not columns.keys() & COUNTERS[1:] else set()
    if columns.keys() & {"discharge", "capacity"} and "health" not in given:
        spare.add("health")
    elif "health" in given:
        spare |= {"discharge", "capacity"} - set(given)
    if {"current", "voltage"} <= columns.keys():
        spare |= {"health", "discharge_current", "rate"}
    there = [roles for roles in counters if columns.keys() >= set(roles)]
    if there and has_current and "voltage" in columns:
        best = min(there, key=lambda roles: not set(roles) & set(given))
        spare |= set(COUNTERS) - set(best)
    return {role: column for role, column in columns.items() if role not in spare}


def _has_unit(columns: dict[str, Column], role: str) -> bool:
    return role in columns and bool(columns[role].unit)


@cache
def _compiled(patterns: str, role: str) -> re.Pattern[str]:
    names = "|".join(f"(?P<name{rank}>{name})" for rank, name in enumerate(patterns.split()))
    # A degree sign read in the wrong code page turns into other letters.
    garbled = [r"[^\x00-\x7f]{1,2}c?"] if "temperature" in role else []
    return re.compile(f"(?:{names or '(?!)'})(?P<unit>{'|'.join([*UNITS[role], *garbled, ''])})")


def _first(pattern: re.Pattern[str], names: dict[int, str], exact: bool) -> tuple[int, str] | None:
    """The column that has the earliest of the pattern's names, and its unit."""
    hits = [
        ([name is None for name in found.groupdict().values()], index, found["unit"])
        for index, name in names.items()
        if (found := pattern.fullmatch(simplify(name))) and found[0]
        if exact or not _splits_a_word(name, found["unit"])
    ]
    return min(hits)[1:] if hits else None


def _splits_a_word(name: str, unit: str) -> bool:
    """`Im (A)` is not I in mA."""
    ending = ""
    for word in reversed([word for word in map(simplify, re.split(r"[\s_/(\[]+", name)) if word]):
        if len(word + ending) >= len(unit):
            return bool(ending) and word + ending != unit
        ending = word + ending
    return False


def _trailing_unit(name: str, role: str) -> str:
    unit = simplify(re.split(r"[\s_/(\[]+", name.strip())[-1])
    return unit if unit in UNITS[role] and unit != simplify(name) else ""


def _has_marks(format: Format, keys: list[str]) -> bool:
    return all(any(re.fullmatch(mark, key) for key in keys) for mark in format.marks.split())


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
