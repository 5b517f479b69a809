"""Splits a column's name into the cell that it is of and what it measures."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


def _words(pattern: str) -> re.Pattern[str]:
    """They may be run together, or set apart by a capital letter."""
    return re.compile(rf"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?i:{pattern})+(?![a-z])")


_MEASURE = r"capacity|capa?|(?<!cell[ _])q[dc]?|soh|state[ _]of[ _]health|health|retention|energy"
_OF_A_MEASURE = (
    "discharg(?:e|ing)|charg(?:e|ing)|d(?:is)?chg|disch|dch|dis|chg|specific|relative|"
    "normali[sz]ed|remaining|loss|fade|cycles?(?:[ _]?(?:number|index|no|count)(?![a-z]))?"
)
_OTHER = "efc|date|days?|weeks?|(?:test[ _]?)?time|temp(?:erature)?|voltage|current"
_MEASURE_WORD = _words(_MEASURE)
_MEASURE_WORDS = _words(f"{_MEASURE}|{_OF_A_MEASURE}")
_ALL_WORDS = _words(f"{_MEASURE}|{_OF_A_MEASURE}|{_OTHER}")
_UNIT = re.compile(
    r"(?:%|(?<![^\W_])(?:[muμk]|(?<=[(\[])m )?[aw][.·* ]?hr?(?:\s*/\s*k?g|\s*g-?1)?(?![^\W_]))|"
    r"(?<=[(\[/])\s*(?:m?[avs]|mas|min|h|days|°?c)\s*(?=[)\]])",
    re.IGNORECASE,
)
_LEFT_OVER = re.compile(r"[(\[]\s*[)\]]|\bin\s*$")
_NOT_A_CELL = re.compile(
    r"(?<![a-z])(mean|avg|average|median|std|stdev|sd|sem|sigma|dev(iation)?|err(or)?|min|max|"
    r"minimum|maximum|total|sum|cum[a-z]*|accumulated|throughput|net|nominal|rated|initial|"
    r"theoretical|irreversible|plateau|cc|cv|cccv|predict[a-z]*|forecast|fit(ted)?|model|trend|"
    r"smooth[a-z]*|limit|threshold|target|spec|eol|rul|delta|diff[a-z]*|ratio|ce|eff[a-z]*|"
    r"coulomb[a-z]*|soc|dod|ocv|ir|dcir|dcr|resistance|impedance|power|rate|mass|weight|thickness|"
    r"pressure|force|humidity|index|step|row)(?![a-z0-9])|^(in|out|cha?r?|chrg|dc|dsg)$"
)
_SETTING = re.compile(
    r"(?<![a-z\d])\d+(\.\d+)?( ?%[ _]?)?(soc|dod)|(soc|dod)[ _=]?\d+(\.\d+)?%|"
    r"(?<![a-z\d])\d+(\.\d+)?%(?=[ _]?[a-z])|(high|low|fast|slow|\dc)[ _-]?rate",
    re.IGNORECASE,
)
"""What a cell may be named after, as in `50% SOC` or `5% FEC`: no unit, and no other quantity."""
_LONGEST = 200


class Name(NamedTuple):
    """`Cell A capacity (Ah)` has the label `Cell A`, the quantity `capacity` and the unit `Ah`."""

    label: str
    quantity: str
    unit: str

    @property
    def may_be_a_cell(self) -> bool:
        """False for a column that a sheet has beside its cells, such as their mean."""
        return not _NOT_A_CELL.search(_SETTING.sub("_", self.label).lower())


@lru_cache(maxsize=4096)
def split_name(name: str) -> Name:
    if len(name) > _LONGEST:
        return Name(name, "", "")
    name = unicodedata.normalize("NFKC", name)
    *_, unit = None, *_UNIT.finditer(_SETTING.sub(lambda own: "_" * len(own[0]), name))
    if unit:
        name = f"{name[: unit.start()]} {name[unit.end() :]}"
    # In `High temp (mAh)`, the temperature is part of the cell's name.
    is_measure = _MEASURE_WORD.search(name) or (unit and re.search("[aw].?h", unit[0].lower()))
    words = _MEASURE_WORDS if is_measure else _ALL_WORDS
    label = _LEFT_OVER.sub(" ", re.sub(r"_*\0_*\.?", " ", words.sub("\0", name)))
    label = " ".join(label.split()).strip(" _-/,:;.")
    if re.fullmatch(r"[(\[][^()\[\]]*[)\]]", label):
        label = label[1:-1].strip()
    return Name(label, " ".join(words.findall(name)), unit[0].strip() if unit else "")
