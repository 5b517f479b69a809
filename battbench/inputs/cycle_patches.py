"""Each of the first cycles as one vector: what the CyclePatch networks see."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.errors import check_count
from battbench.inputs.base import Axis, reference_cycle
from battbench.inputs.whole_cycles import Leg, WholeCycleInput

_LEGS = 2


@dataclass(frozen=True)
class CyclePatches(WholeCycleInput):
    """(values, rows): a column for each of `rows` cycles, NaN for those that are yet to come.

    A measured cycle's values are its voltage over its highest, then its current and its capacity
    over the nominal capacity. Each runs through the charge and then the discharge, at `points`
    per leg, evenly in sample number. From Q(V) alone, they are its capacity at `points` voltages.
    Cycles come last so that each value is standardised over all cycles together.

    Attributes:
        span_cycles: the rows are spread evenly up to this cycle, or up to now if that is later.
        reference_cycle: subtract this cycle from every other; null subtracts nothing.
    """

    points: int = 150
    rest_c: float = 0.01
    span_cycles: int = 100
    reference_cycle: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("input.span_cycles", self.span_cycles)

    @property
    def min_cycles(self) -> int:
        return 1 if self.reference_cycle is None else 2

    def __call__(self, view: Record) -> np.ndarray:
        cycles = self._cycles(view)
        # A row is seen once its stretch of cycles has begun, and shows the latest of them.
        seen = np.concatenate([[True], cycles[:-1] < view.cycle[-1]])
        values = self._values(view, cycles[seen])
        if self.reference_cycle is not None:
            values -= self._values(view, np.array([reference_cycle(view, self.reference_cycle)]))
        patches = np.full((values.shape[1], self.rows), np.nan)
        patches[:, seen] = values.T
        return patches

    def axes(self, view: Record) -> tuple[Axis, ...]:
        if self.is_variant:
            values = Axis("voltage (V)", view.curves(self.leg).grid_v(self.points))
        else:
            values = Axis("voltage, current, capacity (point)", np.arange(self._measured_values))
        return values, Axis("cycle", self._cycles(view))

    @property
    def _measured_values(self) -> int:
        return len(Leg._fields) * _LEGS * self.points

    def _cycles(self, view: Record) -> np.ndarray:
        return np.arange(1, self.rows + 1) * max(self.span_cycles, view.cycle[-1]) / self.rows

    def _values(self, view: Record, cycles: np.ndarray) -> np.ndarray:
        rows = self.rows_at(view, cycles)
        if self.is_variant:
            curves = view.curves(self.leg)
            return curves.at(rows, curves.grid_v(self.points)) / view.nominal_ah
        rows, place = np.unique(rows, return_inverse=True)
        return np.array([self._measured(view, row) for row in rows])[place]

    def _measured(self, view: Record, row: int) -> np.ndarray:
        if (legs := self.legs(view, row)) is None:
            return np.full(self._measured_values, np.nan)
        voltage_v, current_c, moved = np.hstack([self._resampled(leg) for leg in legs])
        highest_v = max(leg.voltage_v.max() for leg in legs)
        return np.concatenate([voltage_v / highest_v, current_c, moved])

    def _resampled(self, leg: Leg) -> np.ndarray:
        sample = np.arange(len(leg.moved))
        at = np.linspace(0, sample[-1], self.points)
        return np.array([np.interp(at, sample, values) for values in leg])
