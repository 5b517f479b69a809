"""Each of the first cycles as one patch of values: what the CyclePatch networks see."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.errors import check_count
from battbench.inputs.base import Axis, reference_cycle
from battbench.inputs.whole_cycles import Leg, WholeCycleInput

CHANNELS = tuple(
    f"{leg} {quantity}"
    for quantity in ("voltage", "current", "capacity")
    for leg in ("charge", "discharge")
)


@dataclass(frozen=True)
class CyclePatches(WholeCycleInput):
    """(channels, rows, points): `CHANNELS`, evenly in sample number. NaN for cycles yet to come.

    Voltage is a share of the cycle's highest, and the rest are of the nominal capacity. From Q(V)
    alone there is one channel, that leg's capacity at even steps of voltage.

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
        patches = np.full((len(values), self.rows, self.points), np.nan)
        patches[:, seen] = values
        return patches

    def axes(self, view: Record) -> tuple[Axis, ...]:
        cycles = Axis("cycle", self._cycles(view))
        if self.is_variant:
            voltage = Axis("voltage (V)", view.curves(self.leg).grid_v(self.points))
            return Axis("channel", [f"{self.leg} capacity"]), cycles, voltage
        along = Axis("share of the leg's samples", np.linspace(0, 1, self.points))
        return Axis("channel", CHANNELS), cycles, along

    def _cycles(self, view: Record) -> np.ndarray:
        return np.arange(1, self.rows + 1) * max(self.span_cycles, int(view.cycle[-1])) / self.rows

    def _values(self, view: Record, cycles: np.ndarray) -> np.ndarray:
        rows = self.rows_at(view, cycles)
        if self.is_variant:
            curves = view.curves(self.leg)
            return curves.at(rows, curves.grid_v(self.points))[None] / view.nominal_ah
        return np.stack([self._measured(view, row) for row in rows], axis=1)

    def _measured(self, view: Record, row: int) -> np.ndarray:
        if (legs := self.legs(view, row)) is None:
            return np.full((len(CHANNELS), self.points), np.nan)
        voltage_v, current_c, moved = np.stack([self._resampled(leg) for leg in legs], axis=1)
        highest_v = max(leg.voltage_v.max() for leg in legs)
        return np.concatenate([voltage_v / highest_v, current_c, moved])

    def _resampled(self, leg: Leg) -> np.ndarray:
        sample = np.arange(len(leg.moved))
        at = np.linspace(0, sample[-1], self.points)
        return np.array([np.interp(at, sample, values) for values in leg])
