"""The fade curve itself, point by point (Abdul Kadir and Spitler 2023)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.cell import END_OF_LIFE_FRACTION, Cell
from battbench.data.life import running_median
from battbench.errors import check_count
from battbench.targets.base import Outputs, life_of, not_before_now
from battbench.targets.curve_target import CurveTarget
from battbench.targets.labels import cached_label, until_end_of_life

FLOOR_HEALTH = 0.65
"""For the usual end of life. For another, the floor lies as far under that."""
_HORIZON_MARGIN = 1.15
_LAST_SHARE = 0.05


@dataclass(frozen=True)
class FadeCurve(CurveTarget):
    """Health at `points` evenly spaced cycles up to `horizon` (by default, past the longest life).

    Tests stop at the end of life, so labels carry on from there at the last slope, down to
    `FLOOR_HEALTH`: a model must learn to cross the end for a life to be read from its curve. One
    that never crosses gets the horizon as its life.
    """

    points: int = 128
    horizon: int | None = None

    def __post_init__(self) -> None:
        check_count("target.points", self.points, minimum=2)
        if self.horizon is not None:
            check_count("target.horizon", self.horizon, minimum=2)

    @property
    def size(self) -> int:
        return self.points

    @property
    def _cycles(self) -> np.ndarray:
        return np.linspace(1, self.horizon or 2, self.points)

    def fitted(self, cells: Sequence[Cell]) -> Self:
        longest = max(cell.cycle_life or cell.last_cycle for cell in cells)
        horizon = self.horizon or round(_HORIZON_MARGIN * longest)
        return replace(super().fitted(cells), horizon=horizon)

    def encode(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        self.check_cell(cell)
        cycle, health = cached_label(cell, _extended_health)
        beyond = np.nan if cell.censored else _floor(self.end_of_life)
        return np.tile(np.interp(self._cycles, cycle, health, right=beyond), (len(anchors), 1))

    def decode(self, encoded: np.ndarray, anchors: np.ndarray) -> Outputs:
        # The lowest health so far falls, so the cycle can be read off against it.
        life = [
            np.interp(-self.end_of_life, -np.fmin.accumulate(health), self._cycles)
            for health in encoded
        ]
        return {"cycle_life": not_before_now(np.array(life), anchors)}

    def truth(self, cell: Cell, anchors: np.ndarray) -> Outputs:
        return {"cycle_life": life_of(cell, anchors)}

    def curves(self, encoded: np.ndarray, anchor: np.void, cycles: np.ndarray) -> Outputs:
        health = np.maximum(np.interp(cycles, self._cycles, encoded), self.end_of_life)
        return {"discharge_ah": self.base_ah(anchor) * health}


def _floor(end_of_life: float) -> float:
    return FLOOR_HEALTH + (end_of_life - END_OF_LIFE_FRACTION)


def _extended_health(cell: Cell) -> np.ndarray:
    cycle, capacity_ah = until_end_of_life(cell, "discharge_ah")
    health = running_median(capacity_ah) / cell.record.base_ah
    if not (life := cell.cycle_life):
        return np.array([cycle, health])
    end, floor = cell.record.end_of_life, _floor(cell.record.end_of_life)
    lived, stretch = cycle < life, _LAST_SHARE * life
    fall = max(np.interp(life - stretch, cycle, health) - end, 1e-3) / stretch
    floor_at = life + (end - floor) / fall
    ends = [life, floor_at], [end, floor]
    return np.hstack([[cycle[lived], health[lived]], ends])
