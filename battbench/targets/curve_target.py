"""What every target with a fade curve shares: the level at which the curve ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.cell import END_OF_LIFE_FRACTION, Cell
from battbench.errors import MismatchError
from battbench.targets.base import Target


@dataclass(frozen=True, kw_only=True)
class CurveTarget(Target):
    """A curve of health, which is capacity as a share of the base of the end of life.

    Attributes:
        end_of_life, end_of_life_of: those of the training cells, which `fitted` fills in.
    """

    end_of_life: float = END_OF_LIFE_FRACTION
    end_of_life_of: str = "nominal"
    has_curves = True

    def fitted(self, cells: Sequence[Cell]) -> Self:
        share, of = shared_end_of_life(self, cells)
        return replace(self, end_of_life=share, end_of_life_of=of)

    def base_ah(self, anchor: np.void) -> float:
        """The capacity at which health is 1."""
        return anchor["first_ah" if self.end_of_life_of == "first" else "nominal_ah"]

    def check_cell(self, cell: Cell) -> None:
        """Refuse to label a cell whose life ends elsewhere, as in fine-tuning on another set."""
        record = cell.record
        if (record.end_of_life, record.end_of_life_of) != (self.end_of_life, self.end_of_life_of):
            raise MismatchError(
                f"The target {type(self).__name__} was fitted for another end of life than that of "
                f"{cell.id}, {record.end_of_life_text}.\nSet data.end_of_life={self.end_of_life} "
                f"data.end_of_life_of={self.end_of_life_of}, or finetune.rescale=true."
            )


def shared_end_of_life(target: Target, cells: Sequence[Cell]) -> tuple[float, str]:
    """The share and the base of the cells' end of life, or a MismatchError if they have several."""
    ends = {(c.record.end_of_life, c.record.end_of_life_of): c.record for c in cells}
    if len(ends) > 1:
        texts = sorted(record.end_of_life_text for record in ends.values())
        raise MismatchError(
            f"The target {type(target).__name__} draws every curve to one end of life, and these "
            f"cells have several: {'; '.join(texts)}.\nUse target=remaining_life, or give them "
            "one, as with data.end_of_life=0.8 data.end_of_life_of=first."
        )
    return next(iter(ends))
