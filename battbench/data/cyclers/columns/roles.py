"""Gives each of a row of column names its role and unit, by the format that they belong to."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from battbench.base.notes import Note
from battbench.data.cyclers.columns.formats import FORMATS, PLAIN, Format
from battbench.data.cyclers.columns.spelling import meanings
from battbench.data.cyclers.options import IGNORED, Options
from battbench.data.cyclers.units import (
    CELL_ROLES,
    COUNTERS,
    MEASURES,
    TABLE_ROLES,
    UNITS,
    simplify,
)

CURRENT_PAIR = {"charge_current", "discharge_current"}
AXIS_ROLES = ("cycle", "age", "date")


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
        cell: the name of the cell, where the columns of several stand side by side.
        others: the headers of those other cells.
        notes: what was assumed of the columns, and which were passed over.
        may_be_summary: it has the columns of a time series, but its first rows are cycles or steps.
    """

    format: str
    names: tuple[str, ...]
    columns: dict[str, Column]
    first_row: int = 0
    indent: int = 0
    cell: str = ""
    others: tuple["Header", ...] = ()
    notes: tuple[Note, ...] = ()
    may_be_summary: bool = False

    @property
    def is_series(self) -> bool:
        roles = self.columns.keys()
        has_flow = roles & {"current", "net", "increment"} or roles >= {"charge", "discharge"}
        has_flow = has_flow or roles >= CURRENT_PAIR
        return bool("voltage" in roles and roles & {"time", "step_time", "date"} and has_flow)

    @property
    def is_summary(self) -> bool:
        """Whether it can be read as one row for each cycle or check-up."""
        roles = self.columns.keys()
        is_log = roles & {"time", "step_time"} and roles & {"voltage", "current"}
        return self.capacity_role != "" and ("cycle" in roles or not is_log)

    @property
    def indices(self) -> list[int]:
        """Of the columns that are read, for all its cells."""
        return sorted({own.index for cell in (self, *self.others) for own in cell.columns.values()})

    @property
    def axis_role(self) -> str:
        """The role that gives each row's place in the test; nothing if rows must be counted."""
        return next((role for role in AXIS_ROLES if role in self.columns), "")

    @property
    def capacity_role(self) -> str:
        """The role that gives each cycle's capacity, in a table of one row a cycle."""
        return next((role for role in MEASURES if role in self.columns), "")


def match(names: Sequence[str], options: Options) -> Header:
    """The roles of the columns called `names`."""
    return _match(tuple(names), options)


@lru_cache(maxsize=256)
def _match(names: tuple[str, ...], options: Options) -> Header:
    keys = [simplify(name) for name in names]
    found = next((format for format in FORMATS if _has_marks(format, names, keys)), PLAIN)
    given = {role: (name, unit) for role, name, unit in options.columns}
    columns: dict[str, Column] = {}
    named = [role for role in UNITS if given.get(role, ("", ""))[0]]
    ordinary = [role for role in UNITS if role not in (*named, *TABLE_ROLES)]

    def take(role: str, hit: tuple[int, str] | None) -> None:
        if hit:
            unit = given.get(role, ("", ""))[1] or hit[1] or found.units.get(role, "")
            columns[role] = Column(hit[0], names[hit[0]].strip(), unit)

    def listed(role: str) -> tuple[int, str] | None:
        return _first(_compiled(found.patterns(role), role), _free(names, columns), exact=False)

    for role in (role for role in named if given[role][0].lower() != IGNORED):
        pattern = _compiled(re.escape(simplify(given[role][0])) or found.patterns(role), role)
        if not (hit := _first(pattern, _free(names, columns), exact=True)):
            return Header(found.name, tuple(names), {})
        take(role, (hit[0], hit[1] or _trailing_unit(names[hit[0]], role)))
    for role in ordinary:
        take(role, listed(role))
    for role in (role for role in ordinary if role not in columns and found.patterns(role)):
        take(role, _by_parts(role, _free(names, columns)))
    for role in (role for role in TABLE_ROLES if role not in named):
        take(role, listed(role))
    _add_table_roles(columns, given)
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
    measures = [role for role in MEASURES if role in columns]
    best_measure = next((role for role in measures if role in given), next(iter(measures), ""))
    spare |= set(measures) - {best_measure} - set(COUNTERS if best_measure in COUNTERS else given)
    if {"current", "voltage"} <= columns.keys():
        spare |= {"discharge_current", "rate"}
    if "cell" in given:
        spare |= set(CELL_ROLES) - set(given)
    there = [roles for roles in counters if columns.keys() >= set(roles)]
    if there and has_current and "voltage" in columns:
        best = min(there, key=lambda roles: not set(roles) & set(given))
        spare |= set(COUNTERS) - set(best)
    return {role: column for role, column in columns.items() if role not in spare}


def _add_table_roles(columns: dict[str, Column], given: Iterable[str]) -> None:
    """Read the clocks and labels of a table of cycles for what they say there."""
    if "cycle" in columns and (
        as_age := _first(_compiled(PLAIN.columns["age"], "age"), {0: columns["cycle"].name}, True)
    ):
        columns["age"] = replace(columns.pop("cycle"), unit=as_age[1])
    so_far = Header("", (), columns)
    if so_far.capacity_role and not so_far.is_series:
        for role in ("time", "step_time"):
            if role in columns and columns[role].unit in UNITS["age"] and "age" not in columns:
                columns["age"] = columns.pop(role)
    if (age := columns.get("age")) and not age.unit:
        named = re.match("day|week|month|year|hour|天", simplify(age.name))
        columns["age"] = replace(age, unit=named[0].replace("天", "d") if named else "")
    if "date" in columns:
        columns.pop("cycle_date", None)
    mode = columns.get("mode")  # `Type` may name steps, or kinds of cycle.
    if (
        mode
        and "check_up" not in given
        and ("check_up" not in columns or simplify(mode.name) == "type")
    ):
        columns["check_up"] = mode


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


def _has_marks(format: Format, names: Sequence[str], keys: list[str]) -> bool:
    if format.exact_mark and format.exact_mark not in names:
        return False
    return all(any(re.fullmatch(mark, key) for key in keys) for mark in format.marks.split())
