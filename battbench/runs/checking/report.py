"""What a check of a model found."""

import textwrap
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

CLAIMS = {
    "builds": "its config and classes load",
    "fits": "it fits on simulated cells, and answers in the right shape",
    "finite": "every prediction is finite",
    "repeats": "the same seeds give the same predictions",
    "future": "nothing after the observed cycle reaches a prediction",
    "saves": "it predicts the same after saving and loading",
}
"""The checks, in the order in which they run."""

_LABELS = {"passed": "ok", "failed": "FAILED", "skipped": "skipped"}
_INDENT = " " * 11


class FaultError(Exception):
    """A model fails a check. The message says what to mend."""


class Outcome(NamedTuple):
    """One check. `message` says what to mend, or what a pass does not show."""

    name: str
    status: Literal["passed", "failed", "skipped"]
    message: str = ""


@dataclass(frozen=True)
class CheckReport:
    """The outcome of each check of a model. Print it to read what to mend.

    Attributes:
        model: the model's name.
        outcomes: each has a `name`, a `status` (`passed`, `failed` or `skipped`) and a `message`.
            A check is skipped if an earlier failure leaves it nothing to judge.
    """

    model: str
    outcomes: tuple[Outcome, ...]

    @classmethod
    def unreadable(cls, model: str, message: str) -> Self:
        """The report on a model whose config cannot be composed."""
        first, *rest = CLAIMS
        skipped = (Outcome(name, "skipped") for name in rest)
        return cls(model, (Outcome(first, "failed", message), *skipped))

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(outcome.status == "passed" for outcome in self.outcomes)

    def __str__(self) -> str:
        lines = [f"{self.model}, on simulated cells with its training cut short:"]
        for name, status, message in self.outcomes:
            lines.append(f"  {_LABELS[status]:<8} {CLAIMS[name]}")
            lines += [textwrap.indent(message, _INDENT)] if message else []
        verdict = "passes" if self.passed else "does not pass"
        return "\n".join([*lines, f"{self.model} {verdict}."])
