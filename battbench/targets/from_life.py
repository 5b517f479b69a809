"""A control for curves and knees: the model learns the life alone, and the rest follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.cell import Cell
from battbench.data.life import running_median
from battbench.errors import MismatchError
from battbench.targets.base import Outputs, life_of, not_before_now, safe_exp
from battbench.targets.curve_target import CurveTarget
from battbench.targets.key_points import CYCLES, fit_key_points
from battbench.targets.labels import cached_label, for_every_sample, until_end_of_life

_AGES = np.linspace(0, 1, 51)
"""In shares of the life."""
_LEAST_MARGIN = 1e-6


@dataclass(frozen=True)
class FromLife(CurveTarget):
    """The logarithm of the life. Every cell gets the same curve, stretched to its life.

    Attributes:
        shares: the training cells' median share of the life at each of `CYCLES`; 0 if none has it.
        margins: their median health above the end of life, at each of `_AGES`.
    """

    shares: tuple[float, ...] = ()
    margins: tuple[float, ...] = ()

    def fitted(self, cells: Sequence[Cell]) -> Self:
        fitted = super().fitted(cells)
        points = np.array([_cycles(cell) for cell in cells])
        whole = [cell for cell, own in zip(cells, points, strict=True) if np.isfinite(own[1])]
        if not whole:
            raise MismatchError(
                "FromLife needs training cells whose capacity is measured up to their end of life."
                "\nUse target=cycle_life."
            )
        known = (share[np.isfinite(share)] for share in (points / points[:, :1]).T)
        shares = tuple(float(np.median(own)) if len(own) else 0.0 for own in known)
        margins = np.median([_margins(cell) for cell in whole], axis=0)
        return replace(fitted, shares=shares, margins=tuple(margins.tolist()))

    def encode(self, cell: Cell, anchors: np.ndarray) -> np.ndarray:
        self.check_cell(cell)
        return np.log(life_of(cell, anchors))[:, None]

    def decode(self, encoded: np.ndarray, anchors: np.ndarray) -> Outputs:
        life = not_before_now(safe_exp(encoded[:, 0]), anchors)
        return {
            name: life * (share or np.nan) for name, share in zip(CYCLES, self.shares, strict=True)
        }

    def truth(self, cell: Cell, anchors: np.ndarray) -> Outputs:
        return for_every_sample(CYCLES, _cycles(cell), len(anchors))

    def curves(self, encoded: np.ndarray, anchor: np.void, cycles: np.ndarray) -> Outputs:
        """The typical curve, scaled to pass through the capacity now, and level after the life."""
        (life,) = self.decode(encoded[None], np.array([anchor]))["cycle_life"]
        end_ah = self.end_of_life * self.base_ah(anchor)
        now, later = (np.interp(at / life, _AGES, self.margins) for at in (anchor["cycle"], cycles))
        left = later / max(now, _LEAST_MARGIN)
        return {"discharge_ah": end_ah + (anchor["capacity_ah"] - end_ah) * left}


def _cycles(cell: Cell) -> np.ndarray:
    return cached_label(cell, fit_key_points)[: len(CYCLES)]


def _margins(cell: Cell) -> np.ndarray:
    cycle, capacity_ah = until_end_of_life(cell, "discharge_ah")
    margin = running_median(capacity_ah) / cell.record.base_ah - cell.record.end_of_life
    return np.r_[np.interp(_AGES[:-1], cycle / cell.cycle_life, margin).clip(0), 0]
