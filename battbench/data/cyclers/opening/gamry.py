"""Gamry's .DTA files: tagged lines, among which are tables whose rows begin with a tab."""

from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from battbench.data.cyclers import limits
from battbench.data.cyclers.columns import values
from battbench.data.cyclers.columns.table import Table, from_arrays
from battbench.data.cyclers.opening import decoding
from battbench.data.cyclers.options import Options
from battbench.errors import UserError, name_some

_SERIES = {"T": "T (s)", "Im": "Im (A)", "Vf": "Vf (V)", "Temp": "Temp (C)"}
_STEPS = ("Type", "Cycle", "Charge")
_DISCHARGE_TYPE = 1


@dataclass
class _Content:
    """`tables` has each table's columns as text, by its tag without the number."""

    tags: dict[str, str] = field(default_factory=dict)
    tables: dict[str, dict[str, list[str]]] = field(default_factory=dict)


def read_gamry(path: Path, options: Options) -> Table:
    limits.check_in_memory(path.stat().st_size)
    content = _parsed(path, options)
    curve, steps = (content.tables.get(tag, {}) for tag in ("CURVE", "CAPACITYCURVE"))
    if curve.keys() >= {"T", "Im", "Vf"}:
        columns = {name: _numbers(curve[own]) for own, name in _SERIES.items() if own in curve}
        table = from_arrays("gamry", columns, options)
        _add_dates(table, content.tags, options)
        return table
    if steps.keys() >= set(_STEPS):
        kind, cycle, charge_as = (_numbers(steps[name]) for name in _STEPS)
        drawn = kind == _DISCHARGE_TYPE
        columns = {"Cycle": cycle[drawn], "Discharge (As)": charge_as[drawn]}
        return from_arrays("gamry", columns, options)
    raise UserError(
        f"It is a Gamry {content.tags.get('TAG', '')[:40]} file with no table of time, current "
        f"and voltage (it has {name_some(content.tables) or 'none'}). Give a charge or discharge."
    )


def _parsed(path: Path, options: Options) -> _Content:
    content = _Content()
    table: dict[str, list[str]] = {}
    names: list[str] | None = None
    is_open = False
    for chunk in decoding.chunks(path, decoding.encodings(path, options.encoding)[0]):
        for line in filter(str.strip, decoding.lines(chunk)):
            tag, *fields = line.rstrip().split("\t")
            if tag:
                is_open, names = fields[:1] == ["TABLE"], None
                if is_open:
                    table = content.tables.setdefault(tag.rstrip("0123456789"), defaultdict(list))
                elif fields:
                    content.tags[tag] = fields[min(len(fields) - 1, 1)]
            elif is_open and names is None:
                names = fields
            elif names and len(fields) == len(names) and fields[0] != "#":
                for name, text in zip(names, fields, strict=True):
                    if name in _SERIES or name in _STEPS:
                        table[name].append(text)
    return content


def _numbers(texts: list[str]) -> np.ndarray:
    """Gamry writes the decimal mark of its computer, and never groups thousands."""
    return values.numbers(pa.array([text.replace(",", ".") for text in texts], pa.string()), ".")


def _add_dates(table: Table, tags: dict[str, str], options: Options) -> None:
    """A test writes a file for each charge and discharge, and their dates put those in order."""
    started = pa.array([f"{tags.get('DATE', '')} {tags.get('TIME', '')}"])
    offset_s = np.nan_to_num(_numbers([tags.get("STARTTIMEOFFSET", "0")]))
    if "time" in table.values:
        table.stamp_rows = np.array([0, len(table.values["time"]) - 1])
        since_s = offset_s + table.values["time"][table.stamp_rows]
        for order, start_s in values.stamps_s(started, options.date_order).items():
            table.stamps_s[order] = start_s + since_s
