"""Three spellings of one number: the life, what remains of it, and the share that remains."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from battbench.cell import Cell
from battbench.targets.base import Outputs, Target, life_of, not_before_now, safe_exp

MAX_LIFE_FRACTION = 0.999
"""A share of 1 would be a life without end."""


@dataclass(frozen=True)
class _LifeTarget(Target):
    """A quantity that rises with the life, learnt as it is or as its logarithm."""

    log: bool = True
    output: ClassVar[str]

    @abstractmethod
    def from_life(self, life: np.ndarray, cycle: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def to_life(self, value: np.ndarray, cycle: np.ndarray) -> np.ndarray: ...

    def encode(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        return self._encode(life_of(cell, anchors), anchors)

    def lower_bound(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        survived = np.full(len(anchors), float(cell.last_cycle) if cell.censored else np.nan)
        if cell.record.check_ups:  # Its last one may be long before the cycle at which it is seen.
            survived[anchors["cycle"] > cell.last_cycle] = np.nan
        return self._encode(not_before_now(survived, anchors), anchors)

    def decode(self, encoded: np.ndarray, anchors: np.ndarray) -> Outputs:
        value = safe_exp(encoded[:, 0]) if self.log else encoded[:, 0]
        life = not_before_now(self.to_life(value, anchors["cycle"]), anchors)
        return self._outputs(life, anchors)

    def truth(self, cell: Cell, anchors: np.ndarray) -> Outputs:
        return self._outputs(life_of(cell, anchors), anchors)

    def _encode(self, life: np.ndarray, anchors: np.ndarray) -> np.ndarray:
        value = self.from_life(life, anchors["cycle"])
        return (np.log(value) if self.log else value)[:, None]

    def _outputs(self, life: np.ndarray, anchors: np.ndarray) -> Outputs:
        return {"cycle_life": life, self.output: self.from_life(life, anchors["cycle"])}


@dataclass(frozen=True)
class CycleLife(_LifeTarget):
    """The first cycle under the capacity at which life ends."""

    output = "cycle_life"

    def from_life(self, life: np.ndarray, cycle: np.ndarray) -> np.ndarray:
        return life

    def to_life(self, value: np.ndarray, cycle: np.ndarray) -> np.ndarray:
        return value


@dataclass(frozen=True)
class RemainingLife(_LifeTarget):
    """Cycles from the sample's cycle to the end of life."""

    output = "remaining_life"

    def from_life(self, life: np.ndarray, cycle: np.ndarray) -> np.ndarray:
        return life - cycle

    def to_life(self, value: np.ndarray, cycle: np.ndarray) -> np.ndarray:
        return value + cycle


@dataclass(frozen=True)
class LifeFraction(_LifeTarget):
    """The share of the life that remains: 1 when new, 0 at the end."""

    log: bool = False
    output = "life_fraction"

    def from_life(self, life: np.ndarray, cycle: np.ndarray) -> np.ndarray:
        return 1 - cycle / life

    def to_life(self, value: np.ndarray, cycle: np.ndarray) -> np.ndarray:
        return cycle / (1 - np.minimum(value, MAX_LIFE_FRACTION))
