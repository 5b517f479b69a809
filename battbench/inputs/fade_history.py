"""The whole capacity record so far as one array, for models of arrays and for explanations."""

import zlib
from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.inputs.base import Axis, Input
from battbench.inputs.fade import MIN_MEASUREMENTS, Fade
from battbench.inputs.history import MIDDLES, History

_FACTS = ("first_cycle", "age", "measurements", "limit", "first_ah")
_EXACT_IN_FLOAT32 = 2**24


@dataclass(frozen=True)
class FadeHistory(Input):
    """(54,): five facts of a `History`, a number for its protocol, and health over 48 stretches."""

    @property
    def min_cycles(self) -> int:
        return MIN_MEASUREMENTS

    def __call__(self, view: Record) -> np.ndarray:
        history, name = Fade.of(view).now(), view.protocol.encode()
        protocol = 1 + zlib.crc32(name) % (_EXACT_IN_FLOAT32 - 1) if name else 0
        return np.r_[[getattr(history, fact)[0] for fact in _FACTS], protocol, history.health[0]]

    def axes(self, view: Record) -> tuple[Axis, ...]:
        stretches = [f"health at {middle:.0%} of its age" for middle in MIDDLES]
        return (Axis("feature", [*_FACTS, "protocol", *stretches]),)


def as_history(x: np.ndarray) -> History:
    """The history that rows of the input stand for, but for the protocol."""
    x = x.astype(float)
    facts = dict(zip(_FACTS, x.T, strict=False))
    return History(**facts, protocol=np.full(len(x), "", object), health=x[:, len(_FACTS) + 1 :])
