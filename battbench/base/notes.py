"""Notes: what a user should know of a cell or a forecast. Logic reads their codes, never text."""

from collections.abc import Iterable
from typing import Any, Literal, Self

Severity = Literal["info", "warning", "critical"]
"""`info` says what was done. A `warning` is an assumption or a limit that the user should check.
With a `critical` one, the life is not to be trusted."""

UNCODED = "other"
"""The code of a note that was given, or stored, as plain text."""


class Note(str):
    """A sentence with a `code` that scripts can rely on, and a `severity`.

    It is a string, so it can be printed and joined as one.
    """

    code: str
    severity: Severity

    def __new__(cls, code: str, severity: Severity, text: str) -> Self:
        note = super().__new__(cls, text)
        note.code, note.severity = code, severity
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.severity, self.text)

    @classmethod
    def info(cls, code: str, text: str) -> Self:
        return cls(code, "info", text)

    @classmethod
    def warning(cls, code: str, text: str) -> Self:
        return cls(code, "warning", text)

    @classmethod
    def critical(cls, code: str, text: str) -> Self:
        return cls(code, "critical", text)

    @property
    def text(self) -> str:
        return str(self)

    def reworded(self, text: str) -> Self:
        return type(self)(self.code, self.severity, text)

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "severity": self.severity, "text": self.text}


def as_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    return tuple(text if isinstance(text, Note) else Note.info(UNCODED, text) for text in texts)
