"""Q(V) curves of many cycles as one matrix."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.errors import check_choice, check_count
from battbench.inputs.base import Axis, CurveInput, reference_cycle


@dataclass(frozen=True)
class QvMatrix(CurveInput):
    """(rows, points): Q(V) in nominal capacities, at cycles spread evenly from the first to now.

    With one row it is the latest curve alone.

    Attributes:
        reference_cycle: subtract this cycle's curve from every row; null subtracts nothing.
        standardise: each `element` by itself, or the `whole` matrix as one.
    """

    rows: int = 100
    points: int = 100
    reference_cycle: int | None = 10
    standardise: str = "whole"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("input.rows", self.rows)
        check_count("input.points", self.points, minimum=2)
        check_choice("input.standardise", self.standardise, ["element", "whole"])

    @property
    def scaling(self) -> str:
        return self.standardise

    @property
    def only_subtracts(self) -> bool:
        return self.reference_cycle is not None

    @property
    def min_cycles(self) -> int:
        return 1 if self.reference_cycle is None else 2

    def __call__(self, view: Record) -> np.ndarray:
        curves = view.curves(self.leg)
        voltage_v = curves.grid_v(self.points)
        rows = np.searchsorted(curves.cycle, self._cycles(view).round(), side="right") - 1
        capacity_ah = curves.at(rows, voltage_v)
        if self.reference_cycle is not None:
            early = curves.row_at(reference_cycle(view, self.reference_cycle))
            capacity_ah -= curves.at([early], voltage_v)
        return capacity_ah / view.nominal_ah

    def axes(self, view: Record) -> tuple[Axis, ...]:
        voltage = Axis("voltage (V)", view.curves(self.leg).grid_v(self.points))
        return Axis("cycle", self._cycles(view)) if self.rows > 1 else Axis(
            "channel", ["change in Q(V)" if self.reference_cycle else "Q(V)"]
        ), voltage

    def _cycles(self, view: Record) -> np.ndarray:
        cycle = view.curves(self.leg).cycle
        return np.linspace(cycle[-1], cycle[0], self.rows)[::-1]
