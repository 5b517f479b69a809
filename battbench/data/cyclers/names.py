"""File names: their stems, their words, and their natural order."""

import re
import unicodedata
from pathlib import PurePath

_ENDING = re.compile(r"(\.bdf)?\.[a-z][a-z0-9]{1,6}(\.gz)?$|\.gz$", re.IGNORECASE)
_NUMBERED_PART = re.compile(r"^(part|file|segment)\d+$")


def stem(name: str) -> str:
    """Without its ending. A number stays, as it is all that tells Maccor's channels apart."""
    name = PurePath(name).name
    return _ENDING.sub("", name) or name


def words(name: str) -> list[str]:
    found = re.findall(r"[^\W_]+", name.casefold())
    return [_NUMBERED_PART.sub(r"\1", word) for word in found] or [name]


def natural(name: str) -> list[str]:
    """A key that sorts `part2` before `part10`."""
    return [piece.zfill(20) if piece.isdigit() else piece for piece in re.split(r"(\d+)", name)]


def tidy(name: str) -> str:
    """One spelling for names that look the same: macOS stores accents apart from letters."""
    return printable(" ".join(unicodedata.normalize("NFC", name).split()))


def printable(text: str) -> str:
    """Text with what a terminal would act on, or could not show, spelt out."""
    return "".join(
        letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in text
    )
