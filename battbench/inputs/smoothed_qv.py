"""The change in Q(V) behind a running median, as BatteryML's baselines see it."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.errors import UserError, check_count
from battbench.inputs.base import Axis, reference_cycle
from battbench.inputs.qv_matrix import QvMatrix

_SMOOTHED_POINTS = 1000


@dataclass(frozen=True)
class SmoothedQv(QvMatrix):
    """(rows, points): a `QvMatrix` whose curves are smoothed before and after the subtraction.

    Attributes:
        median_points: the running median's width, on a grid of 1,000 voltages. 1 smooths nothing.
    """

    median_points: int = 21

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("input.median_points", self.median_points)
        if self.median_points % 2 == 0 or self.median_points >= _SMOOTHED_POINTS:
            raise UserError(f"input.median_points must be odd and under {_SMOOTHED_POINTS}.")
        if self.points > _SMOOTHED_POINTS:
            raise UserError(f"input.points can be at most {_SMOOTHED_POINTS}.")

    def __call__(self, view: Record) -> np.ndarray:
        curves = view.curves(self.leg)
        voltage_v = curves.grid_v(_SMOOTHED_POINTS)

        def smoothed_ah(cycles: np.ndarray | list[int]) -> np.ndarray:
            rows = [curves.row_at(cycle) for cycle in cycles]
            return running_median(curves.at(rows, voltage_v), self.median_points)

        capacity_ah = smoothed_ah(self._cycles(view).round())
        if self.reference_cycle is not None:
            capacity_ah -= smoothed_ah([reference_cycle(view, self.reference_cycle)])
            capacity_ah = running_median(capacity_ah, self.median_points)
        return capacity_ah[:, self._kept()] / view.nominal_ah

    def axes(self, view: Record) -> tuple[Axis, ...]:
        rows, voltage = super().axes(view)
        return rows, Axis(
            voltage.label, view.curves(self.leg).grid_v(_SMOOTHED_POINTS)[self._kept()]
        )

    def _kept(self) -> np.ndarray:
        return np.linspace(0, _SMOOTHED_POINTS - 1, self.points).round().astype(int)


def running_median(curves: np.ndarray, width: int) -> np.ndarray:
    """Of each row, over an odd `width`. Near the ends the window is cut short, not padded."""
    from scipy.ndimage import median_filter

    # All rows end to end, since only the filter of one dimension is fast.
    medians = median_filter(curves.ravel(), width).reshape(curves.shape)
    reach = width // 2
    for point in range(reach):
        medians[:, point] = np.median(curves[:, : point + reach + 1], axis=1)
        medians[:, -1 - point] = np.median(curves[:, -1 - point - reach :], axis=1)
    return medians
