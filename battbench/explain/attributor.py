"""What every way of sharing out a prediction among its inputs is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from battbench.cell import Record
from battbench.explain.parts import Part
from battbench.inputs.base import Input
from battbench.inputs.weights import computed
from battbench.training.ensemble import Ensemble

_MAX_CELLS, _MAX_PICTURES = 200, 32


def value_of(input: Input, view: Record) -> np.ndarray:
    return computed(input, [view])[0]


class Attributor(ABC):
    """Explains one fold's ensemble, by how a cell differs from a reference.

    Args:
        training: views of the fold's training cells, from the shortest life to the longest.
    """

    name: ClassVar[str]
    description: ClassVar[str]

    def __init__(self, ensemble: Ensemble, training: Sequence[Record]) -> None:
        self.ensemble, self.training = ensemble, training
        self.input = ensemble.method.seen_input
        # A mean of pictures is a blur, unlike anything that the model has seen.
        self.against_one_cell = ensemble.method.input.scaling == "pixels"
        self.median_cell = training[len(training) // 2]
        chosen = [self.median_cell] if self.against_one_cell else training
        values = np.array([value_of(self.input, view) for view in chosen], float)
        self.reference = np.where(np.isfinite(values), values, ensemble.x_scaler.mean).mean(axis=0)

    @property
    def reference_name(self) -> str:
        return "the training cell of median life" if self.against_one_cell else "the training mean"

    @property
    def max_cells(self) -> int:
        """How many cells can be explained in well under a minute."""
        return _MAX_PICTURES if self.against_one_cell else _MAX_CELLS

    def start(self) -> np.ndarray:
        """(size,): the encoded prediction that contributions are added to."""
        return self.ensemble.encoded(self.reference[None]).mean(axis=0)[0]

    def parts(self, view: Record, slopes: np.ndarray) -> list[Part]:
        """A cell's contributions. `slopes` are cycles of life per unit of each encoded output."""
        x = value_of(self.input, view)
        cycles = self.contributions(x, slopes).reshape(x.shape)
        return [Part.of(self.input.axes(view), x, self.reference, cycles)]

    @abstractmethod
    def contributions(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """Cycles for each value of one unscaled input."""

    def scaled(self, x: np.ndarray) -> np.ndarray:
        """One input as the model gets it, in a batch of one."""
        return self.ensemble.x_scaler.scale_and_fill(x[None])

    def per_scaled_output(self, slopes: np.ndarray) -> np.ndarray:
        """Slopes for the outputs as the model gives them, before they are unscaled."""
        return slopes * self.ensemble.y_scaler.deviation
