"""Voltage and current against capacity, for many cycles: what BatLiNet sees."""

import math
from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.inputs.base import Axis
from battbench.inputs.whole_cycles import Leg, WholeCycleInput

CHANNELS = (
    "charge voltage",
    "discharge voltage",
    "charge current",
    "discharge current",
    "voltage gap",
    "gap over current",
)
GRID_END = 1.2
"""In nominal capacities."""
_FINE_POINTS = 1000
_CURRENT_OFFSET_C = 0.001


@dataclass(frozen=True)
class CapacityGrid(WholeCycleInput):
    """(channels, rows, points): `CHANNELS`, at cycles spread evenly from the first to now.

    From Q(V) alone there is one channel, that leg's voltage. With under 1,000 points, each is the
    mean of its stretch: a single value would jump as the steep end of a curve moved past it.
    """

    @property
    def min_cycles(self) -> int:
        return 2

    def __call__(self, view: Record) -> np.ndarray:
        rows, place = np.unique(self.rows_at(view, self._cycles(view).round()), return_inverse=True)
        of_row = self._from_curve if self.is_variant else self._from_series
        grid = self._fine_grid()
        fine = np.stack([of_row(view, row, grid) for row in rows], axis=1)
        return fine.reshape(*fine.shape[:2], self.points, -1).mean(axis=-1)[:, place]

    def axes(self, view: Record) -> tuple[Axis, ...]:
        return (
            Axis("channel", [f"{self.leg} voltage"] if self.is_variant else CHANNELS),
            Axis("cycle", self._cycles(view)),
            Axis("capacity (of nominal)", self._fine_grid().reshape(self.points, -1).mean(axis=1)),
        )

    def _cycles(self, view: Record) -> np.ndarray:
        cycle = view.cycles_with(self.needs)
        return np.linspace(cycle[-1], cycle[0], self.rows)[::-1]

    def _fine_grid(self) -> np.ndarray:
        return np.linspace(0, GRID_END, self.points * math.ceil(_FINE_POINTS / self.points))

    def _from_curve(self, view: Record, row: int, grid: np.ndarray) -> np.ndarray:
        curves = view.curves(self.leg)
        moved = np.maximum.accumulate(curves.capacity_ah[row]) / view.nominal_ah
        start_v, end_v = curves.span_v[row]
        return np.interp(grid, moved, np.linspace(start_v, end_v, len(moved)))[None]

    def _from_series(self, view: Record, row: int, grid: np.ndarray) -> np.ndarray:
        if (legs := self.legs(view, row)) is None:
            return np.full((len(CHANNELS), len(grid)), np.nan)
        charge, discharge = legs
        charge_v, charge_c = _on_grid(charge, grid, charge.voltage_v.max())
        discharge_v, discharge_c = _on_grid(discharge, grid, discharge.voltage_v.min())
        gap_v = charge_v - discharge_v[::-1]
        ratio = gap_v / (charge_c - discharge_c[::-1] + _CURRENT_OFFSET_C)
        return np.array([charge_v, discharge_v, charge_c, discharge_c, gap_v, ratio])


def _on_grid(leg: Leg, grid: np.ndarray, beyond_v: float) -> tuple[np.ndarray, np.ndarray]:
    return (
        np.interp(grid, leg.moved, leg.voltage_v, right=beyond_v),
        np.interp(grid, leg.moved, leg.current_c, right=0),
    )
