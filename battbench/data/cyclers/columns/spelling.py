"""Reads a column's name by its parts: a quantity, a direction and a unit.

Every word must be known, so `Voltage limit` and `Charge energy` are left alone.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from battbench.data.cyclers.units import UNITS, simplify


class Meaning(NamedTuple):
    """`distance` is lower for the plainer of two names with one role."""

    role: str
    unit: str
    distance: int


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CHARGING = _set("charge charging charged chg chrg cha char ch c lade laden")
_DISCHARGING = _set(
    "discharge discharging discharged dis disc disch dischg dischrg dch dchg dchrg dsg dsch dc d "
    "out entlade entladen"
)
_WHOLE = _set("pack total module stack string")
_ANYWHERE = _WHOLE | _set(
    "cell battery batt bat measured meas terminal actual act value of main we channel raw dut"
)
_CAPACITY = _set("capacity cap capa q kapazitat kapazität capacité capacite capacidad")
_OF_CAPACITY = _set("cycle cyc per step max cumulative cum accumulated")
_QUANTITIES = {
    # For each role, the words that name it, and those that may go with them.
    "step_time": (_set("time t"), _set("step")),
    "time": (
        _set("time t zeit temps tiempo duration elapsed"),
        _set("test elapsed run running program prog experiment relative rel since start passed"),
    ),
    "current": (_set("current curr cur i im strom stromstärke courant corriente"), _set("ch")),
    "voltage": (_set("voltage volt vol potential v u e vf spannung tension"), _set("ch")),
    "discharge": (_CAPACITY, _OF_CAPACITY | _DISCHARGING),
    "charge": (_CAPACITY, _OF_CAPACITY | _CHARGING),
    "capacity": (_CAPACITY, _OF_CAPACITY),
    "health": (
        _CAPACITY | _set("soh health retention"),
        _DISCHARGING
        | _set(
            "state specific spec spe relative rel normalized normalised norm remaining retained"
        ),
    ),
    "discharge_current": (_set("current curr i"), _DISCHARGING | _set("mean avg average")),
    "charge_current": (_set("current curr i"), _CHARGING),
    "cycle": (
        _set("cycle cycles cyc zyklus zyklen ciclo"),
        _set("number num no nr n index idx count counter id"),
    ),
    "resistance": (_set("resistance dcir dcr"), _set("internal dc")),
    "temperature": (_set("temperature temp temperatur"), _set("surface surf aux can skin")),
}
_NEEDED = {
    "step_time": _set("step"),
    "discharge": _DISCHARGING,
    "charge": _CHARGING,
    "discharge_current": _DISCHARGING,
    "charge_current": _CHARGING,
}
_NAMING_UNITS = re.compile(
    r"(milli)?seconds|millis|secs?|minutes|hours|(m|u|milli)?(amps|amperes|volts)|[mu]a|m?v|"
    r"(m|u|milli)?(ah|ahr|amphrs?|amphours?)"
)
"""Units that can stand for their quantity. A lone letter could be anything."""
_WORDS = sorted(
    _ANYWHERE.union(*(names | others for names, others in _QUANTITIES.values())),
    key=lambda word: (-len(word), word),
)
_RUN_TOGETHER = re.compile("|".join([*(word for word in _WORDS if len(word) > 2), "^[qvui]"]))
_CLOCK = re.compile(r"(hours in )?(d+[ .:-])?h+:m+(in)?:s+(\.[a-z]+)?", re.IGNORECASE)
_COULOMBS = re.compile(r"(?<=[/(\[])\s*C\s*[)\]]?\s*$")
_AGAINST = re.compile(r"(?<![a-z])vs[._ ]*(li|na|k|zn|ref)\d?\+?(\s*/\s*\1\d?\+?)?", re.IGNORECASE)
"""What a half cell's voltage is measured against, as in `V vs. Li/Li+`."""
_OF_THE_FIRST = re.compile(r"%\s*(of\s+)?(initial|original|first|nominal|rated|bol)", re.IGNORECASE)
_LONGEST = 80


@lru_cache(maxsize=4096)
def meanings(name: str) -> tuple[Meaning, ...]:
    """The roles that a column of this name could have."""
    if len(name) > _LONGEST:
        return ()
    name = _CLOCK.sub(" s", _AGAINST.sub(" ", unicodedata.normalize("NFKC", name)))
    name = _OF_THE_FIRST.sub("%", name)
    found = []
    for role in _QUANTITIES:
        spelt = _COULOMBS.sub("coulomb", name) if "coulomb" in UNITS[role] else name
        readings = (_meaning(role, *reading) for reading in _with_units(role, _pieces(spelt)))
        if meaning := next(filter(None, readings), None):
            found.append(meaning)
    return tuple(found)


def _pieces(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)", " ", name)
    spaced = spaced.replace("So H", "SoH").replace("D Chg", "DChg").replace("Dis Ch", "Disch")
    return [
        piece
        for piece in map(simplify, re.split(r"[^\w%?\ufffd]+|_", spaced.replace("%", " % ")))
        if piece
    ]


def _with_units(role: str, pieces: list[str]) -> Iterator[tuple[list[str], str]]:
    """Each way to take a unit off the name, the longest first."""
    for cut in range(len(pieces)):
        if (unit := "".join(pieces[cut:])) in UNITS[role]:
            yield pieces[: cut - (pieces[cut - 1 : cut] == ["in"])], unit
    if pieces[:1] == ["percent"] and "percent" in UNITS[role]:  # As in `% Capacity`.
        yield pieces[1:], "percent"
    yield pieces, ""


def _meaning(role: str, pieces: list[str], unit: str) -> Meaning | None:
    names, others = _QUANTITIES[role]
    is_named = bool(not pieces or role in ("voltage", "discharge", "charge")) and bool(
        _NAMING_UNITS.fullmatch(unit)
    )
    for cut in range(len(pieces), 0, -1):  # As in `Amp-Hours Discharge`.
        first = "".join(pieces[:cut])
        if len(first) > 1 and first in UNITS[role] and _NAMING_UNITS.fullmatch(first):
            pieces, unit, is_named = pieces[cut:], unit or first, True
            break
    words = [word for piece in pieces for word in _words(piece)]
    numbers = [word for word in words if word.isdigit()]
    known = set(words) - set(numbers)
    if not (is_named or known & names) or known - names - others - _ANYWHERE:
        return None
    if (role in _NEEDED and not known & _NEEDED[role]) or (role == "cycle" and numbers):
        return None
    if role == "health" and not (unit or known - _CAPACITY - _DISCHARGING - _ANYWHERE):
        return None
    if known & names and all(len(word) == 1 for word in known) and not unit:
        return None  # `V1` may be a sensor, and `E` a label.
    is_sum = role != "time" and bool(known & {"cumulative", "cum", "accumulated"})
    prefers_whole = role in ("voltage", "current") and bool(known & _WHOLE)
    return Meaning(role, unit, len(words) + 3 * (is_sum - prefers_whole))


def _words(piece: str) -> list[str]:
    """`qdis` and `vbatt` are two words each."""
    if piece in _WORDS:
        return [piece]
    found = _RUN_TOGETHER.findall(piece)
    return found if "".join(found) == piece else [piece]
