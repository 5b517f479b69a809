"""The columns of a cell table that say how each cell was tested."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from battbench.data.cyclers.columns import values
from battbench.data.cyclers.cycling.dates import START_DATE, from_seconds
from battbench.data.cyclers.options import Options
from battbench.data.cyclers.units import FAHRENHEIT, KELVIN, UNITS, celsius, simplify
from battbench.errors import UserError

BLANKS = {"", "na", "nan", "none", "null"}


class _SetPoint(NamedTuple):
    """`name` is a pattern over a header's letters and digits, which one of `units` may follow."""

    name: str
    units: dict[str, float]
    lowest: float
    highest: float
    wanted: str


_RATE = {"c": 1.0, "crate": 1.0}
_SHARE = {"percent": 0.01, "pct": 0.01}
_A_RATE = "a C-rate such as 0.5, 2C or C/3"
_A_SHARE = "a share from 0 to 1, or a percentage with % in the column's name or after the number"
_A_VOLTAGE = "volts, or put (mV) in the column's name"
_LIMIT = "(cutoff|limit)?(voltage|v)(cutoff|limit)?"
_SET_POINTS = {
    "temperature_c": _SetPoint(
        "(test|chamber|ambient|storage|cycling|age?ing|set)?temp(eratur(e)?)?|t(?=.)",
        UNITS["temperature"],
        -100.0,
        200.0,
        "°C, or put (K) or (°F) in the column's name",
    ),
    "charge_c": _SetPoint(
        "(charg(e|ing)|chg)(c?rate|current(?=c)|(?=c))|crate(charge|chg)", _RATE, 0, 100, _A_RATE
    ),
    "discharge_c": _SetPoint(
        "(discharg(e|ing)|d(is)?chg)(c?rate|current(?=c)|(?=c))|crate(discharge|d(is)?chg)",
        _RATE,
        0,
        100,
        _A_RATE,
    ),
    "soc_min": _SetPoint("soc(min|low(er)?)|(min(imum)?|low(er)?)soc", _SHARE, 0, 1, _A_SHARE),
    "soc_max": _SetPoint("soc(max|high|upper)|(max(imum)?|high|upper)soc", _SHARE, 0, 1, _A_SHARE),
    "upper_v": _SetPoint(
        f"(upper|max(imum)?|charge){_LIMIT}|(upper|charge)cutoff|[vu](oltage)?max|ucv",
        UNITS["voltage"],
        0,
        1600,
        _A_VOLTAGE,
    ),
    "lower_v": _SetPoint(
        f"(lower|min(imum)?|discharge){_LIMIT}|(lower|discharge)cutoff|[vu](oltage)?min|lcv",
        UNITS["voltage"],
        0,
        1600,
        _A_VOLTAGE,
    ),
}
_START = re.compile("(test)?start(ed|date|time|datetime)?(on)?|date(started|ofstart)")
_WITH_UNIT = re.compile(r"(.*?\d[)-]?)\s*([^\d]*)")
_FRACTION_OF_C = re.compile(r"(\d*)\s*C\s*/\s*([1-9]\d*)", re.IGNORECASE)
_IDENTIFIER = re.compile(r"0\d.*|\d{16,}|\d+[eE]\d+|\+.*")
"""As a number, each of these would be spelt otherwise."""


def conditions_of(
    name: str, texts: Sequence[str], decimal: str, options: Options
) -> tuple[str, list[float | str | None]]:
    """The name under which a column is kept, and each row's value: None for a blank."""
    filled = [text for text in texts if simplify(text) not in BLANKS]
    key, parsed = _parsed(name, filled, decimal, options) if filled else (name, [])
    by_text = dict(zip(filled, parsed, strict=True))
    return key, [by_text.get(text) for text in texts]


def known_condition(name: str) -> str:
    """The name under which a column that has a meaning is kept; nothing for any other."""
    return _meaning(name)[0] or START_DATE * bool(_START.fullmatch(simplify(name)))


def _meaning(name: str) -> tuple[str, str]:
    """The set point that a column is, and its unit; nothing if it is none."""
    for key, kind in _SET_POINTS.items():
        units = "|".join([*kind.units, ""])
        if found := re.fullmatch(f"(?:{kind.name})(?:in)?(?P<unit>{units})", simplify(name)):
            return key, found["unit"]
    return "", ""


def _parsed(
    name: str, texts: list[str], decimal: str, options: Options
) -> tuple[str, Sequence[float | str]]:
    key, unit = _meaning(name)
    if key:
        return key, [_set_point(name, text, _SET_POINTS[key], unit, decimal) for text in texts]
    if _START.fullmatch(simplify(name)):
        by_order = values.stamps_s(pa.array(texts), options.date_order)
        stamps_s = values.of_this_era(values.settled_stamps_s(by_order, name, in_order=False))
        days = from_seconds(stamps_s).astype("datetime64[D]")
        if not np.isnat(days).any():
            return START_DATE, days.astype(str).tolist()
        if "date" in simplify(name):
            wrong = texts[np.isnat(days).argmax()]
            raise UserError(f"{wrong!r} in {name!r} is no date. Write it as in 2024-03-28.")
    numbers = values.numbers(pa.array(texts), decimal)
    is_text = np.isnan(numbers).any() or any(map(_IDENTIFIER.fullmatch, texts))
    return name, texts if is_text else numbers.tolist()


def _set_point(name: str, text: str, kind: _SetPoint, unit: str, decimal: str) -> float | str:
    """In the unit of `cell.CONDITIONS`. Words, such as `RT` or `3.6C-80%-1C`, stay as they are."""
    if kind.units is _RATE and (fraction := _FRACTION_OF_C.fullmatch(text)):
        return int(fraction[1] or 1) / int(fraction[2])
    found = _WITH_UNIT.fullmatch(text)
    if not found or (own_unit := simplify(found[2])) not in ("", *kind.units):
        return text
    number, unit = float(values.numbers(pa.array([found[1]]), decimal)[0]), own_unit or unit
    if np.isnan(number):
        return text
    if unit in FAHRENHEIT or unit in KELVIN:
        number = celsius(number, unit)
    if unit in _SHARE and not own_unit and 0 < number <= 1:
        raise UserError(f"{text!r} in {name!r} may be a share or a percentage. Put % after it.")
    number *= kind.units.get(unit, 1.0)
    if kind.units is _RATE:
        number = abs(number)  # A discharge is often written with the sign of its current.
    if not kind.lowest <= number <= kind.highest:
        raise UserError(f"{name!r} cannot be {text!r}. Give {kind.wanted}.")
    return round(number, 9)
