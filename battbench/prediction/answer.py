"""The answer for one cell: its life, an interval, a fade curve, and whether to trust them."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from battbench.cell import Cell
from battbench.prediction.predictor import Predictor


@dataclass(frozen=True)
class Earlier:
    """What would have been forecast at `cycle`, when the share `faded` had been lost."""

    faded: float
    cycle: int
    cycle_life: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Forecast:
    """One cell's answer. Every cycle is in the numbering of its own file.

    Attributes:
        observed_cycles: the last cycle that the model saw.
        survived_cycles: the last cycle at which the cell is known to have been alive.
        cycle_life: the life. If the record already shows the end of life, it and both ends of the
            interval are that measured life, and `reached_end_of_life` is set.
        lower: the start of the 90% interval.
        upper: its end.
        predicted_cycle_life: what the model said, before the later cycles were taken into account.
        in_distribution: False if there is a reason not to trust it, which is the first warning.
        curve: `cycle`, `capacity_ah`, `lower_ah` and `upper_ah`; empty if the model has no curves.
        model: the name of the model that answered.
        reason: why that one did.
        axis: what the cycles count, such as `cycles` or `full_cycles`.
        references: the names of the reference cells that were used.
        ask_again_cycle: for a cell that has hardly faded, when to ask again at the latest.
        earlier: what `general` would have said of the cell when it was younger.
    """

    id: str
    observed_cycles: int
    survived_cycles: int
    cycle_life: float
    lower: float
    upper: float
    remaining_cycles: float
    reached_end_of_life: bool
    predicted_cycle_life: float
    nominal_ah: float
    in_distribution: bool
    warnings: list[str]
    curve: dict[str, np.ndarray] = field(default_factory=dict)
    model: str = ""
    reason: str = ""
    group: str = ""
    axis: str = "cycles"
    end_of_life_ah: float = np.nan
    references: tuple[str, ...] = ()
    ask_again_cycle: int | None = None
    earlier: tuple[Earlier, ...] = ()

    def later_by(self, cycles: int) -> Self:
        """The same answer in a numbering that has `cycles` more before its first."""
        earlier = (
            Earlier(e.faded, e.cycle + cycles, *np.add([e.cycle_life, e.lower, e.upper], cycles))
            for e in self.earlier
        )
        return replace(
            self,
            observed_cycles=self.observed_cycles + cycles,
            survived_cycles=self.survived_cycles + cycles,
            cycle_life=self.cycle_life + cycles,
            lower=self.lower + cycles,
            upper=self.upper + cycles,
            predicted_cycle_life=self.predicted_cycle_life + cycles,
            curve=self.curve and self.curve | {"cycle": self.curve["cycle"] + cycles},
            ask_again_cycle=self.ask_again_cycle and self.ask_again_cycle + cycles,
            earlier=tuple(earlier),
        )


def standing_remarks(cell: Cell, predictor: Predictor, said: np.ndarray) -> list[str]:
    """What is worth saying of any model's answer, `said`: a life and the ends of its interval."""
    remarks = []
    if cell.simulated:
        remarks.append("This cell is simulated.")
    if predictor.simulated:
        remarks.append("This model was trained on simulated cells, and says nothing of real ones.")
    if np.isnan(said[1]):
        remarks.append(
            "This model has no intervals: it had too few training cells, or none were asked for."
        )
    return remarks
