"""What every target is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from battbench.cell import Cell, Record

Outputs = dict[str, np.ndarray]
"""Named quantities in their natural units, one value per sample. NaN is unknown."""

ANCHOR = np.dtype(
    [(name, float) for name in ("cycle", "capacity_ah", "first_ah", "nominal_ah", "resistance_ohm")]
)
"""What is known of a cell at a sample's cycle, from which a predicted curve starts."""

_MAX_LOG = 20.0


def anchor_of(view: Record, cycle: int) -> tuple[float, ...]:
    return (
        cycle,
        view.latest("discharge_ah", 1 if view.check_ups else 3),
        view.first_ah,
        view.nominal_ah,
        view.latest("resistance_ohm", 5),
    )


def safe_exp(values: np.ndarray) -> np.ndarray:
    """`exp` that stays finite, however wild a prediction is."""
    return np.exp(np.clip(values, -_MAX_LOG, _MAX_LOG))


def life_of(cell: Cell, anchors: np.ndarray) -> np.ndarray:
    return np.full(len(anchors), np.nan if cell.cycle_life is None else float(cell.cycle_life))


def not_before_now(life: np.ndarray, anchors: np.ndarray) -> np.ndarray:
    """A cell seen alive at a cycle has a life of at least the next."""
    return np.maximum(life, anchors["cycle"] + 1)


@dataclass(frozen=True)
class Target(ABC):
    """Labels for samples. Its fields are its config, and are saved with a model.

    `anchors` is always an (n,) array of `ANCHOR`, and `encoded` is (n, size).
    """

    has_curves: ClassVar[bool] = False
    log_gaps: ClassVar[bool] = False
    """True if the encoded values are logs of the gaps between rising cycle numbers."""

    @property
    def size(self) -> int:
        return 1

    def fitted(self, cells: Sequence[Cell]) -> Self:
        """This target with whatever it learns from training cells filled in."""
        return self

    @abstractmethod
    def encode(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        """What a model should predict; NaN where the record does not tell."""

    def lower_bound(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        """For a censored cell, what the encoded values are known to exceed; else NaN."""
        return np.full((len(anchors), self.size), np.nan)

    @abstractmethod
    def decode(self, encoded: np.ndarray, anchors: np.ndarray) -> Outputs:
        """The outputs that encoded values stand for. `cycle_life` is always among them."""

    @abstractmethod
    def truth(self, cell: Cell, anchors: np.ndarray) -> Outputs:
        """The true values of the same outputs."""

    def curves(self, encoded: np.ndarray, anchor: np.void, cycles: np.ndarray) -> Outputs:
        """For one sample, `discharge_ah` and perhaps `resistance_ohm` at later `cycles`."""
        return {}
