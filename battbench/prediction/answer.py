"""The answer for one cell: its life, an interval, a fade curve, and whether to trust them."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np

from battbench.base.notes import Note
from battbench.models.distribution import LEVEL, LifeDistribution

_UNKNOWN = LifeDistribution.exactly(np.nan)


@dataclass(frozen=True)
class Earlier:
    """What would have been forecast without references at `cycle`, with `faded` lost."""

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
        lower: the start of the interval at `level`.
        upper: its end.
        predicted_cycle_life: what the model said, before the later cycles were taken into account.
        in_distribution: False if there is a reason not to trust it, which is the first warning.
        curve: `cycle`, `capacity_ah`, `lower_ah` and `upper_ah`; empty if the model has no curves.
        model: the name of the model that answered.
        reason: why that one did.
        axis: what the cycles count, such as `cycles`, `full_cycles` or `days`.
        references: the names of the reference cells that were used.
        ask_again_cycle: for a cell that has hardly faded, when to ask again at the latest.
        earlier: what `general` would have forecast from the cell alone when it was younger.
        notes: the `warnings` one by one, each with a code and a severity.
        trust: `yes`, `rough`, `early` or `no`.
        quantity, unit: what the values named in Ah are: `capacity` in `Ah`, `energy` in `Wh`, or
            with no unit, shares of the first.
        end_date, end_date_lower, end_date_upper: ISO dates, if the record has dates.
        distribution: of the life, for any quantile and the chance of passing any cycle.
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
    notes: tuple[Note, ...] = ()
    trust: str = "yes"
    level: float = LEVEL
    quantity: str = "capacity"
    unit: str = "Ah"
    end_date: str | None = None
    end_date_lower: str | None = None
    end_date_upper: str | None = None
    distribution: LifeDistribution = field(default=_UNKNOWN, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """What `predict --json` holds of it."""
        content = asdict(self) | {"notes": [note.to_dict() for note in self.notes]}
        del content["distribution"]
        return content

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
            distribution=self.distribution.later_by(cycles),
        )
