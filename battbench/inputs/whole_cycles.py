"""What inputs made from the charge and the discharge of many measured cycles have in common."""

import itertools
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from battbench.cell import KINDS, Record, Trace
from battbench.data.summarise import integrate
from battbench.errors import UserError, check_choice, check_count
from battbench.inputs.base import Input

_NEEDS = {"full": "full_series", "discharge": "discharge_curves", "charge": "charge_curves"}
_MIN_LEG_SAMPLES = 2


class Leg(NamedTuple):
    """The samples of a charge or a discharge, without rests. `moved` is in nominal capacities."""

    voltage_v: np.ndarray
    current_c: np.ndarray
    moved: np.ndarray


@dataclass(frozen=True)
class WholeCycleInput(Input):
    """An input from whole measured cycles, with a variant for cells that have only Q(V).

    Attributes:
        leg: the `full` cycle's time series, or the Q(V) curves of the `discharge` or `charge`.
            `auto` takes the first of these that the cells have.
        rows: how many cycles it shows.
        rest_c: a smaller current, in C, belongs to neither leg.
    """

    leg: str = "auto"
    rows: int = 100
    points: int = 1000
    rest_c: float = 0.1

    def __post_init__(self) -> None:
        check_choice("input.leg", self.leg, ["auto", *_NEEDS])
        check_count("input.rows", self.rows)
        check_count("input.points", self.points, minimum=2)
        if self.rest_c < 0:
            raise UserError(f"input.rest_c must be at least 0, not {self.rest_c}.")

    @property
    def scaling(self) -> str:
        return "row"

    @property
    def needs(self) -> str:
        return _NEEDS.get(self.leg, "full_series")

    @property
    def is_variant(self) -> bool:
        return self.needs != "full_series"

    @property
    def notes(self) -> list[str]:
        text = (
            f"This is a variant of the published method: it sees only {KINDS[self.needs]}, where "
            "the paper's sees voltage, current and capacity through whole measured cycles."
        )
        return [text] if self.is_variant else []

    def adapted(self, kinds: set[str]) -> Self:
        if self.leg != "auto":
            return self
        legs = (leg for leg, kind in _NEEDS.items() if kind in kinds)
        # Cells with none of them are told of the least that would do.
        return replace(self, leg=next(legs, "discharge"))

    def rows_at(self, view: Record, cycles: np.ndarray) -> np.ndarray:
        """The row of the last data measured by each of `cycles`, or of the first if none was."""
        return (np.searchsorted(view.cycles_with(self.needs), cycles, side="right") - 1).clip(0)

    def legs(self, view: Record, row: int) -> tuple[Leg, Leg] | None:
        """The charge and discharge at `row`. If it lacks one, the nearest whole cycle stands in.

        Earlier cycles are tried first. None if the view has no whole cycle.
        """
        assert view.series is not None
        for other in itertools.chain(range(row, -1, -1), range(row + 1, len(view.series.cycle))):
            trace = view.series.trace(other)
            charge, discharge = (self._leg(trace, sign, view.nominal_ah) for sign in (1, -1))
            if charge and discharge:
                return charge, discharge
        return None

    def _leg(self, trace: Trace, sign: int, nominal_ah: float) -> Leg | None:
        current_c = trace.current_a.astype(float) / nominal_ah
        # A test that is slower than `rest_c` throughout still has its legs.
        active = sign * current_c > min(self.rest_c, (sign * current_c).max(initial=0) / 2)
        if np.count_nonzero(active) < _MIN_LEG_SAMPLES:
            return None
        moved = np.cumsum(np.maximum(sign * integrate(trace.time_s, current_c), 0))
        return Leg(trace.voltage_v[active].astype(float), current_c[active], moved[active])
