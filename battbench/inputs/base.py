"""What every input is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from battbench.cell import Record
from battbench.errors import check_choice

STALE_CYCLES = 10
"""A view whose latest data is older than this does not stand for its cycle."""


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
        enough = count >= self.min_cycles
        enough[enough] = cycles[enough] - have[count[enough] - 1] <= STALE_CYCLES
        return enough


@dataclass(frozen=True)
class CurveInput(Input):
    """An input from Q(V) curves. `auto` takes the discharge where the cells have it."""

    leg: str = "auto"

    def __post_init__(self) -> None:
        check_choice("input.leg", self.leg, ["auto", "discharge", "charge"])

    @property
    def needs(self) -> str:
        return "charge_curves" if self.leg == "charge" else "discharge_curves"

    def adapted(self, kinds: set[str]) -> Self:
        if self.leg != "auto":
            return self
        charge_only = "charge_curves" in kinds and "discharge_curves" not in kinds
        return replace(self, leg="charge" if charge_only else "discharge")


def reference_cycle(view: Record, preferred: int) -> int:
    """The early cycle that later ones are compared with: `preferred`, once twice as many exist."""
    return preferred if view.cycle[-1] >= 2 * preferred else 0
