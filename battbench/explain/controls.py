"""The two controls, which see nothing that was measured on the cell."""

import numpy as np

from battbench.cell import Record
from battbench.explain.attributor import Attributor, value_of
from battbench.explain.parts import Part
from battbench.inputs.base import Axis
from battbench.inputs.controls import ProtocolKey
from battbench.training.ensemble import column_states


class Constant(Attributor):
    name = "no attribution"
    description = (
        "This control sees nothing of the cell. It answers with the mean of its training cells, "
        "which is their geometric mean if the target is a logarithm, so nothing contributes."
    )

    def parts(self, view: Record, slopes: np.ndarray) -> list[Part]:
        return []

    def contributions(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return np.zeros(x.shape)


class Twins(Attributor):
    name = "a look-up"
    description = (
        "This control answers with the median of the training cells that were charged alike, or "
        "of all training cells if none was. The protocol's contribution is the gap between the two."
    )

    @property
    def reference_name(self) -> str:
        return "the training median"

    def start(self) -> np.ndarray:
        overall = np.full(self.ensemble.method.target.size, np.nan)
        for columns, fitted in column_states(self.ensemble.states[0]):
            overall[columns] = fitted["overall"]
        return self.ensemble.y_scaler.unscale(overall)

    def parts(self, view: Record, slopes: np.ndarray) -> list[Part]:
        name = "charging protocol" if isinstance(self.input, ProtocolKey) else "whole input"
        cycles = self.contributions(value_of(self.input, view), slopes).sum(keepdims=True).ravel()
        no_number = np.full(1, np.nan)
        return [Part((Axis("input", [name]),), no_number, no_number, cycles)]

    def contributions(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        change = self.ensemble.encoded(x[None]).mean(axis=0)[0] - self.start()
        return np.full(x.shape, np.nan_to_num(change) @ slopes / x.size)
