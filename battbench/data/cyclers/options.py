"""What a user may say about their files. Each option is a flag and a `data.*` key."""

import codecs
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from battbench.data.cyclers.units import UNITS, simplify
from battbench.data.life import check_end_of_life
from battbench.errors import UserError, check_choice

CHOICES = {
    "layout": ("auto", "one-cell", "cell-per-file"),
    "current_sign": ("auto", "charge-positive", "discharge-positive", "unsigned"),
    "date_order": ("auto", "day-first", "month-first"),
    "decimal": ("auto", "point", "comma"),
}
IGNORED = "none"
_MAPPING_BYTES = 2**16


def flag(name: str, value: str) -> str:
    """An option for a message, in both of its spellings."""
    key_value = f"\"'{value}'\"" if "=" in value else value
    return f"--{name.replace('_', '-')} {value} (in a run, data.{name}={key_value})"


FLAG = re.compile(
    r"--[a-z-]+ (?P<value>[^\s\"<>]+) "
    r"\(in a run, data\.(?P<name>\w+)=(\"'[^\s\"<>]+'\"|[^\s\"<>)]+)\)"
)
"""Finds what `flag` wrote, in a message or in a page."""


@dataclass(frozen=True)
class Options:
    """The options of `docs/own_cells.md`.

    Attributes:
        columns: (role, column name, unit). An empty name or unit is found as usual.
    """

    nominal_ah: float | None = None
    cell_table: str | Path | None = None
    layout: str = "auto"
    columns: tuple[tuple[str, str, str], ...] = ()
    current_sign: str = "auto"
    date_order: str = "auto"
    decimal: str = "auto"
    encoding: str | None = None
    end_of_life: float | None = None
    end_of_life_of: str | None = None
    nominal_wh: float | None = None

    @classmethod
    def checked(cls, **given: Any) -> Self:
        """Options from a user's values, where None means the default."""
        for name in given:
            check_choice("reading option", name, [field.name for field in fields(cls)])
        given = {name: value for name, value in given.items() if value is not None}
        for name, choices in CHOICES.items():
            check_choice(name, given.get(name, "auto"), choices)
        for name, what, unit in (("nominal_ah", "capacity", "Ah"), ("nominal_wh", "energy", "Wh")):
            nominal = given.get(name, 1.0)
            if not isinstance(nominal, int | float) or not 0 < nominal < math.inf:
                raise UserError(
                    f"The nominal {what} must be a positive number of {unit}, not {nominal!r}: "
                    f"for example {flag(name, '1.1')}."
                )
        check_end_of_life(given.get("end_of_life"), given.get("end_of_life_of"))
        try:
            codecs.lookup(str(given.get("encoding", "utf-8")))
            "".encode(str(given.get("encoding", "utf-8")))
        except (LookupError, ValueError):
            raise UserError(
                f"There is no encoding {given['encoding']!r}. Try {flag('encoding', 'cp1252')}."
            ) from None
        given["columns"] = _columns(given.get("columns", {}))
        return cls(**given)


def _columns(given: Any) -> tuple[tuple[str, str, str], ...]:
    if isinstance(given, Path) or (isinstance(given, str) and "=" not in given):
        given = _mapping_file(Path(given).expanduser())
    elif isinstance(given, str):
        given = dict(pair.partition("=")[::2] for pair in given.split(",") if pair.strip())
    if not isinstance(given, Mapping):
        raise UserError(f"Columns are mapped as in {flag('columns', 'time=Zeit:min')}.")
    found = []
    for key, value in given.items():
        role = str(key).strip().lower()
        check_choice("column role", role, UNITS)
        text = IGNORED if value is None else str(value)
        name, colon, unit = text.rpartition(":")
        if not colon or unit.endswith((")", "]")):
            name, unit = text, ""
        if unit:
            check_choice(f"unit of {role}", simplify(unit), UNITS[role])
        found.append((role, name.strip(), simplify(unit)))
    return tuple(found)


def _mapping_file(path: Path) -> Any:
    import yaml

    try:
        with path.open("rb") as file:
            return yaml.safe_load(file.read(_MAPPING_BYTES).replace(b"\t", b" "))
    except (OSError, yaml.YAMLError, RecursionError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not YAML or JSON"
        raise UserError(
            f"The column map {path} cannot be read: {reason}.\nGive a file of lines such as "
            f"'time: Zeit:min', or {flag('columns', 'time=Zeit:min')}."
        ) from error
