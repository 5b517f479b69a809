"""File names: their stems, their words, and their natural order."""

import datetime
import re
import unicodedata
from contextlib import suppress
from pathlib import PurePath

_ENDING = re.compile(r"(\.bdf)?\.[a-z][a-z0-9]{1,6}(\.gz)?$|\.gz$", re.IGNORECASE)
_NUMBERED_PART = re.compile(r"^(part|file|segment)\d+$")
# Joiners stay where they shape another script or an emoji.
_UNSEEN = re.compile(r"[\xad\u200b\u200e\u200f\u2060\ufeff]|(?<![^ -~])[\u200c\u200d]")
_DAY = (
    r"(\d{4})[-_. ]?(\d\d)[-_. ]?(\d\d)|(\d{4})[-_. ](\d\d?)[-_. ](\d\d?)|"
    r"(\d\d?)[-_. ](\d\d?)[-_. ](\d{4}|\d\d)"
)
_DATED = (re.compile(rf"^(?:{_DAY})(?!\d)"), re.compile(rf"(?<!\d)(?:{_DAY})$"))
_MONTHS = (
    *("jan(uary?)?", "feb(ruary?)?", "mar(ch)?|märz", "apr(il)?", "ma[yi]", "jun[ei]?", "jul[yi]?"),
    *("aug(ust)?", "sep(t|tember)?", "o[ck]t(ober)?", "nov(ember)?", "de[cz](ember)?"),
)
_DAY_OR_YEAR = r"(?:(?:19|20)\d\d|\d\d?)(?!\d)"
# A number before the month may be the cell's, so it needs two digits and no letter before it.
_MONTH = re.compile(
    rf"(?:(?<![^\W_])(?P<before>(?:19|20)\d\d|\d\d|\d(?=[a-z]))[-_. ]?)?(?<![^\W\d_])"
    rf"(?P<month>{'|'.join(_MONTHS)})(?![^\W\d_])"
    rf"(?:[-_. ]?(?P<after>{_DAY_OR_YEAR})(?:[-_., ]+(?P<last>{_DAY_OR_YEAR}))?)?"
)


def stem(name: str) -> str:
    """Without its ending. A number stays, as it is all that tells Maccor's channels apart."""
    name = PurePath(name).name
    return _ENDING.sub("", name) or name


def words(name: str) -> list[str]:
    found = re.findall(r"[^\W_]+", name.casefold())
    return [_NUMBERED_PART.sub(r"\1", word) for word in found] or [name]


def undated(name: str) -> tuple[str, dict[str, datetime.date]]:
    """A stem without the date at its start or end, and that date in each order that makes one."""
    for pattern in _DATED:
        if found := pattern.search(name):
            a, b, c = (int(number) for number in found.groups() if number)
            orders = {"month-first": (c, a, b), "day-first": (c, b, a)}
            dates = {}
            for order, (year, month, day) in (
                {"year-first": (a, b, c)} if a > 31 else orders
            ).items():
                with suppress(ValueError):
                    if year < 100 or 1990 <= year < 2100:
                        dates[order] = datetime.date(year + 2000 * (year < 100), month, day)
            if dates:
                return pattern.sub("", name).strip(" _-."), dates
    return name, {}


def without_month(name: str) -> tuple[str, tuple[int, int, int] | None]:
    """A stem without a month's name, and its year, month and day: 0 where it gives none."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    if not (found := _MONTH.search(spaced)):
        return name, None
    month = next(at for at, own in enumerate(_MONTHS, 1) if re.fullmatch(own, found["month"]))
    numbers = [int(found[part]) for part in ("before", "after", "last") if found[part]]
    day = numbers.pop(0) if numbers and numbers[0] <= 31 else 0
    year = numbers.pop(0) % 100 + 2000 if numbers else 0
    rest = spaced[: found.start()] + spaced[found.end() :]
    return rest.strip(" _-."), (year, month, day or next(iter(numbers), 0))


def family(name: str) -> str:
    """What the names of one cell's loose files share: their first word, apart from a date."""
    own = stem(name)
    if not without_month(own)[0]:
        return ""
    first = words(undated(own)[0] if _DATED[0].match(own) else own)[0]
    return "charge" if first == "discharge" else first


def natural(name: str) -> list[str]:
    """A key that sorts `part2` before `part10`."""
    return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]


def tidy(name: str) -> str:
    """One spelling for names that look the same: macOS stores accents apart from letters."""
    seen = unicodedata.normalize("NFC", _UNSEEN.sub("", name))
    return printable(" ".join(seen.split()))


def printable(text: str) -> str:
    """Text with what a terminal would act on, or could not show, spelt out."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in text
    )
