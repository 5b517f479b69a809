"""The change in the incremental capacity curve since the first cycle."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.errors import check_count
from battbench.inputs.base import Axis, CurveInput


@dataclass(frozen=True)
class IcCurve(CurveInput):
    """(1, points): dQ/dV now minus dQ/dV at the first cycle, in nominal capacities per volt.

    Attributes:
        average_cycles: each of the two curves is the median of this many, against noise.
        smooth_points: the width of a moving average along the voltage.
    """

    points: int = 1000
    average_cycles: int = 1
    smooth_points: int = 1
    scaling = "whole"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("input.points", self.points, minimum=2)
        check_count("input.average_cycles", self.average_cycles)
        check_count("input.smooth_points", self.smooth_points)

    @property
    def only_subtracts(self) -> bool:
        return True

    @property
    def min_cycles(self) -> int:
        return 2

    def __call__(self, view: Record) -> np.ndarray:
        first, now = self.incremental_capacity(view)
        return (now - first)[None]

    def incremental_capacity(self, view: Record) -> tuple[np.ndarray, np.ndarray]:
        """dQ/dV at the first cycle and now."""
        curves = view.curves(self.leg)
        voltage_v = curves.grid_v(self.points)
        rows = np.arange(len(curves.cycle))
        count = min(self.average_cycles, len(rows) // 2)

        def slope(chosen: np.ndarray) -> np.ndarray:
            capacity = np.median(curves.at(chosen, voltage_v), axis=0) / view.nominal_ah
            padding = (self.smooth_points // 2, (self.smooth_points - 1) // 2)
            padded = np.pad(np.gradient(capacity, voltage_v[1] - voltage_v[0]), padding, "edge")
            return np.convolve(padded, np.ones(self.smooth_points) / self.smooth_points, "valid")

        return slope(rows[:count]), slope(rows[-count:])

    def axes(self, view: Record) -> tuple[Axis, ...]:
        voltage_v = view.curves(self.leg).grid_v(self.points)
        return Axis("channel", ["change in dQ/dV"]), Axis("voltage (V)", voltage_v)
