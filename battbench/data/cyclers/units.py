"""The quantities that a column may hold, and the spellings of their units."""

import re
import unicodedata
from functools import lru_cache
from typing import Any


def _prefixed(*spellings: str) -> dict[str, float]:
    prefixes = {"": 1.0, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9}
    return {prefix + name: size for name in spellings for prefix, size in prefixes.items()}


def _same(size: float, spellings: str) -> dict[str, float]:
    return dict.fromkeys(spellings.split(), size)


TIME_S = {
    **_same(1.0, "s sec secs second seconds hms hhmmss hmins hminsms hmsms hhmmssms dhhmmss"),
    **_same(1e-3, "ms msec millis millisecond milliseconds"),
    **_same(1e-6, "us microsecond microseconds"),
    **_same(1e-9, "ns nanosecond nanoseconds"),
    **_same(60.0, "min mins minute minutes m"),
    **_same(3600.0, "h hr hrs hour hours"),
    **_same(86400.0, "d day days"),
}
_CHARGE_AH = {
    **_prefixed("ah", "ahr", "amphr", "amphrs", "amphour", "amphours", "amperehour"),
    **_same(1 / 3600, "as coulomb coulombs"),
    **_same(1e-3 / 3600, "mas"),
}
_ENERGY_WH = _prefixed("wh", "whr", "watthr", "watthour", "watthours") | {"kwh": 1e3}
_SHARE = _same(0.01, "percent pct perc") | _same(1.0, "pu fraction")
_DAYS = {
    **_same(1.0, "d day days tage"),
    **_same(1 / 24, "h hr hrs hour hours"),
    **_same(7.0, "weeks week wk wks wochen"),
    **_same(365.25 / 12, "months month mo monate"),
    **_same(365.25, "years year yr yrs"),
}
SPECIFIC_CAPACITY = _same(1.0, "mahg mahg1 mahperg ahkg ahkg1 ahg mahcm2 uahcm2")
"""Per mass or area. These give no Ah, so only their ratios are kept."""
# The degree sign rarely survives a code page, and `simplify` turns its remains into x.
_CELSIUS = _same(1.0, "c degc celsius degreecelsius oc x xc xxc")
FAHRENHEIT = _same(1.0, "f degf fahrenheit xf")
KELVIN = _same(1.0, "k kelvin")
_TEMPERATURE = _CELSIUS | FAHRENHEIT | KELVIN

UNITS: dict[str, dict[str, float]] = {
    "time": TIME_S,
    "step_time": TIME_S,
    "date": _same(1.0, "s second ms utc iso isostring"),
    "current": _prefixed("a", "amp", "amps", "ampere", "amperes"),
    "voltage": _prefixed("v", "volt", "volts"),
    "counter_electrode": _prefixed("v", "volt", "volts"),
    "charge": _CHARGE_AH,
    "discharge": _CHARGE_AH,
    "capacity": _CHARGE_AH,
    "net": _CHARGE_AH,
    "increment": _CHARGE_AH,
    "health": _SHARE | SPECIFIC_CAPACITY,
    "discharge_current": _prefixed("a", "amp", "amps"),
    "charge_current": _prefixed("a", "amp", "amps"),
    "rate": {"c": 1.0},
    "mode": {},
    "cycle": {"1": 1.0},
    "discharge_number": {},
    "cell": {},
    "temperature": _TEMPERATURE,
    "cycle_mean_temperature": _TEMPERATURE,
    "cycle_max_temperature": _TEMPERATURE,
    "resistance": _prefixed("ohm", "ohms", "o"),
    "loss": _SHARE,
    "energy": _ENERGY_WH,
    "age": _DAYS,
    "cycle_date": {},
    "step": {},
    "oxidising": {},
    "check_up": {},
    "serial": {},
    "channel": {},
}
"""For each role of a column, its units as multiples of s, A, V, Ah, Wh, °C, ohm or days."""

TABLE_ROLES = tuple(UNITS)[tuple(UNITS).index("loss") :]
"""Only a table of cycles or steps has these. They get the columns that no other role takes."""
MEASURES = ("discharge", "capacity", "health", "loss", "energy")
"""The roles from which such a table's fade is read, the best first."""
CELL_ROLES = ("cell", "serial", "channel")
"""Columns that may tell cells apart. Only the first always does."""

UNIX_FROM_S, UNIX_TO_S = 5e8, 4e9
"""Seconds since 1970 at which a battery may have been tested."""
COUNTERS = ("charge", "discharge", "capacity", "net", "increment")
BASE_UNITS = {"time": "s", "step_time": "s", "current": "A", "voltage": "V", "energy": "Wh"}
BASE_UNITS |= dict.fromkeys(COUNTERS, "Ah")
_SYMBOLS = str.maketrans({"μ": "u", "ω": "ohm", "\ufffd": "x", "?": "x", "%": "percent"})


@lru_cache(maxsize=4096)
def simplify(text: str) -> str:
    """Letters and digits alone, in lower case: `Test_Time (s)` and `test time/s` are one name.

    A lost character becomes x, so that `?A`, which was µA, is not taken for A.
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold().translate(_SYMBOLS))


def shown(role: str, unit: str) -> str:
    """The usual spelling of a unit."""
    if "temperature" in role:
        return "°F" if unit in FAHRENHEIT else "K" if unit in KELVIN else "°C"
    size = UNITS[role].get(unit, 1.0)
    if role in ("health", "loss"):
        return "%" if size == 0.01 else ""
    if role in ("time", "step_time", "age"):
        return next(name for name, own_size in UNITS[role].items() if own_size == size)
    base = {
        "resistance": "ohm",
        "discharge_current": "A",
        "counter_electrode": "V",
        **BASE_UNITS,
    }.get(role, "")
    prefix = {1e3: "k", 1.0: "", 1e-3: "m", 1e-6: "µ", 1e-9: "n"}.get(size)
    return ("mAs" if unit == "mas" else "As") if prefix is None else prefix + base


def celsius(degrees: Any, unit: str) -> Any:
    """A temperature, or an array of them, in °C."""
    if unit in FAHRENHEIT:
        return (degrees - 32) / 1.8
    return degrees - 273.15 if unit in KELVIN else degrees
