"""Linear models, explained by their coefficients."""

from functools import cached_property

import numpy as np

from battbench.explain.attributor import Attributor, value_of
from battbench.explain.parts import Part, median_axes
from battbench.training.ensemble import column_states


class Coefficients(Attributor):
    name = "coefficients"
    description = (
        "The model is linear, so a value's contribution is its coefficient times its distance "
        "from the training mean, converted from the model's target to cycles."
    )

    @cached_property
    def _weight(self) -> np.ndarray:
        """(features, size): the members' mean, between scaled inputs and scaled outputs."""
        weight = np.zeros((self.reference.size, self.ensemble.method.target.size))
        for state in self.ensemble.states:
            for columns, fitted in column_states(state):
                weight[:, columns] += fitted["weight"] / len(self.ensemble.states)
        return weight

    def contributions(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        distance = (self.scaled(x) - self.scaled(self.reference)).ravel()
        return distance * (self._weight @ self.per_scaled_output(slopes))

    def per_deviation(self, slopes: np.ndarray) -> Part:
        """The coefficients, as cycles per standard deviation of each value among training cells."""
        scaled = np.concatenate([self.scaled(value_of(self.input, view)) for view in self.training])
        cycles = (self._weight @ self.per_scaled_output(slopes)).reshape(self.reference.shape)
        axes = median_axes([self.input.axes(view) for view in self.training])
        return Part.of(axes, self.reference, self.reference, cycles * scaled.std(axis=0))
