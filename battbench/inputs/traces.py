"""What inputs made from a cycle's voltage and current against time have in common."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.base.charging import charge_c_rate
from battbench.cell import Record
from battbench.data.summarise import integrate
from battbench.errors import check_choice
from battbench.inputs.base import Input

_REBUILT_POINTS = 1000
_ACTIVE_SHARE = 0.002


@dataclass(frozen=True)
class Signals:
    """One cycle against time. Current and charge are in units of the nominal capacity."""

    time_s: np.ndarray
    voltage_v: np.ndarray
    current_c: np.ndarray
    state_of_charge: np.ndarray


@dataclass(frozen=True)
class TraceInput(Input):
    """An input from time series.

    Attributes:
        leg: the `full` cycle, its `charge` or its `discharge`. `auto` takes all that cells have.
        rebuilt: work out time from Q(V) and the known constant current, for cells without time
            series; null decides by the cells. A rebuilt discharge's own current says nothing, so
            the protocol's charging current at each state of charge stands in for it.
    """

    leg: str = "auto"
    rebuilt: bool | None = None

    def __post_init__(self) -> None:
        check_choice("input.leg", self.leg, ["auto", "full", "charge", "discharge"])

    @property
    def needs(self) -> str:
        if self.rebuilt and self.leg != "full":
            return "charge_curves" if self.leg == "charge" else "discharge_curves"
        return "charge_series" if self.leg == "charge" else "full_series"

    @property
    def notes(self) -> list[str]:
        text = f"The {self.leg} is rebuilt from Q(V) at a constant current, not measured in time."
        text += " Its current is the protocol's charging current." * (self.leg == "discharge")
        return [text] if self.rebuilt else []

    def adapted(self, kinds: set[str]) -> Self:
        sources = (
            ("full", False, "full_series"),
            ("discharge", False, "full_series"),
            ("charge", False, "charge_series"),
            ("discharge", True, "discharge_curves"),
            ("charge", True, "charge_curves"),
        )
        for leg, rebuilt, kind in sources:
            if kind in kinds and self.leg in ("auto", leg) and self.rebuilt in (None, rebuilt):
                return replace(self, leg=leg, rebuilt=rebuilt)
        return self

    def signals(self, view: Record, row: int) -> Signals:
        """The cycle at `row` of `view.cycles_with(self.needs)`."""
        return self._rebuild(view, row) if "curves" in self.needs else self._measure(view, row)

    def _measure(self, view: Record, row: int) -> Signals:
        assert view.series is not None
        time_s, current_a, voltage_v = view.series.trace(row)
        charged = np.cumsum(integrate(time_s, current_a)) / view.nominal_ah
        kept = slice(None)
        if self.leg != "full":
            sign = 1 if self.leg == "charge" else -1
            active = np.flatnonzero(sign * current_a > _ACTIVE_SHARE * np.abs(current_a).max())
            kept = slice(active[0], active[-1] + 1) if len(active) else kept
        time_s = time_s[kept] - time_s[kept][0]
        return Signals(
            time_s,
            voltage_v[kept],
            current_a[kept] / view.nominal_ah,
            (charged - charged.min())[kept],
        )

    def _rebuild(self, view: Record, row: int) -> Signals:
        curves = view.curves(self.leg)
        voltage_v = curves.grid_v(_REBUILT_POINTS)
        moved_ah = np.maximum.accumulate(np.maximum(curves.at([row], voltage_v)[0], 0))
        moved = moved_ah / view.nominal_ah
        rate_c = view.latest(f"{self.leg}_a", 5) / view.nominal_ah
        rate_c = rate_c if rate_c > 0 else 1.0
        if self.leg == "charge":
            return Signals(3600 * moved / rate_c, voltage_v, np.full(len(moved), rate_c), moved)
        state = moved[-1] - moved
        return Signals(3600 * moved / rate_c, voltage_v, charge_c_rate(view.protocol, state), state)
