"""What every input is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from battbench.cell import Record
from battbench.errors import UserError, check_choice

STALE_CYCLES = 10
"""A view whose latest data is older than this does not stand for its cycle."""
STALE_CHECK_UP_CYCLES = 250
"""The same for check-ups, unless they have been further apart than half of it."""


_LEG_NEEDS = {
    "discharge": "discharge_curves",
    "charge": "charge_curves",
    "discharge_change": "discharge_changes",
}


class Axis(NamedTuple):
    """What one axis of an input's array runs over: a quantity with its unit, or names."""

    label: str
    values: np.ndarray | Sequence[str]


@dataclass(frozen=True)
class Input(ABC):
    """A function of a cell's view. Its fields are its config, and are saved with a model."""

    @property
    def scaling(self) -> str:
        """What shares a mean and deviation: each `element`, each `row`, the `whole`, `pixels`."""
        return "element"

    @property
    def notes(self) -> list[str]:
        """What a reader of the results should know about this input."""
        return []

    @property
    def needs(self) -> str:
        """The kind of data (see `cell.KINDS`) without which there is no input."""
        return "capacity"

    @property
    def min_cycles(self) -> int:
        """How many cycles of that data a view must have."""
        return 1

    @property
    def is_built_in(self) -> bool:
        return type(self).__module__.startswith("battbench.inputs.")

    def adapted(self, kinds: set[str]) -> Self:
        """This input with every `auto` setting settled for cells that have these kinds of data."""
        return self

    @abstractmethod
    def __call__(self, view: Record) -> np.ndarray:
        """The array for a view. NaN marks what the cell lacks, and becomes the training mean."""

    def batch(self, views: Sequence[Record]) -> np.ndarray:
        """The arrays of several views of one cell, stacked."""
        arrays = np.stack([self(view) for view in views])
        return arrays if arrays.dtype == np.uint8 else arrays.astype(np.float32)

    def axes(self, view: Record) -> tuple[Axis, ...]:
        """The meaning of each axis of the array, for explanations."""
        return tuple(Axis("index", np.arange(length)) for length in self(view).shape)

    def can_see(self, record: Record, cycles: np.ndarray) -> np.ndarray:
        """Whether the view at each of `cycles` has enough recent data. It reads no later cycle."""
        have = record.cycles_with(self.needs)
        count = np.searchsorted(have, cycles, side="right")
        enough = (count >= self.min_cycles) & (cycles >= record.first_seen(self.needs))
        latest = count[enough] - 1
        enough[enough] = cycles[enough] - have[latest] <= _patience(record, have)[latest]
        return enough


def _patience(record: Record, have: np.ndarray) -> np.ndarray:
    """For how many cycles the data of each of the cycles `have` is the latest to be expected."""
    if not record.check_ups:
        return np.full(len(have), STALE_CYCLES)
    widest_gap = np.maximum.accumulate(np.diff(have, prepend=have[:1]))
    every_cycle = widest_gap == 1  # Some sets have check-ups, and early curves of every cycle.
    return np.where(every_cycle, STALE_CYCLES, np.maximum(2 * widest_gap, STALE_CHECK_UP_CYCLES))


@dataclass(frozen=True)
class CurveInput(Input):
    """An input from Q(V) curves. `auto` takes the discharge where the cells have it.

    The leg `discharge_change` also takes cells of which only changes in Q(V) are known.
    """

    leg: str = "auto"

    def __post_init__(self) -> None:
        check_choice("input.leg", self.leg, ["auto", *_LEG_NEEDS])
        if self.leg == "discharge_change" and not self.only_subtracts:
            raise UserError(
                f"{type(self).__name__} needs Q(V) itself, so input.leg cannot be {self.leg}."
            )

    @property
    def only_subtracts(self) -> bool:
        """Whether it reads nothing of the curves but differences between them."""
        return False

    @property
    def needs(self) -> str:
        return _LEG_NEEDS.get(self.leg, "discharge_curves")

    def adapted(self, kinds: set[str]) -> Self:
        if self.leg != "auto":
            return self
        usable = kinds if self.only_subtracts else kinds - {"discharge_changes"}
        legs = (leg for leg, kind in _LEG_NEEDS.items() if kind in usable)
        return replace(self, leg=next(legs, "discharge"))


def reference_cycle(view: Record, preferred: int) -> int:
    """The early cycle that later ones are compared with: `preferred`, once twice as many exist."""
    return preferred if view.cycle[-1] >= 2 * preferred else 0
