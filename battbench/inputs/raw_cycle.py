"""A cycle as it was measured, resampled in time."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.errors import UserError, check_choice, check_count
from battbench.inputs.base import Axis
from battbench.inputs.traces import TraceInput

CHANNELS = {
    "voltage": "voltage_v",
    "current": "current_c",
    "time": "time_s",
    "state_of_charge": "state_of_charge",
}


@dataclass(frozen=True)
class RawCycle(TraceInput):
    """(cycles * channels, points): the latest cycles, oldest first.

    Attributes:
        step_s: sample at this interval, and pad or cut to `points`, as Strange and dos Reis do.
            If null, spread `points` over the cycle whatever its length, as Kim et al. do.
        standardise: each `element` by itself, or each `row` (channel) as a whole.
    """

    channels: tuple[str, ...] = ("voltage", "current", "time")
    points: int = 128
    step_s: float | None = None
    cycles: int = 1
    standardise: str = "row"

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.channels, str) or not self.channels:
            raise UserError("input.channels must be a list, as in [voltage,current].")
        for channel in self.channels:
            check_choice("channel", channel, CHANNELS)
        check_count("input.points", self.points, minimum=2)
        check_count("input.cycles", self.cycles)
        check_choice("input.standardise", self.standardise, ["element", "row"])

    @property
    def scaling(self) -> str:
        return self.standardise

    @property
    def min_cycles(self) -> int:
        return self.cycles

    def __call__(self, view: Record) -> np.ndarray:
        rows = []
        for row in range(-self.cycles, 0):
            signals = self.signals(view, row)
            at_s = self._times_s(signals.time_s[-1])
            for channel in self.channels:
                values = getattr(signals, CHANNELS[channel])
                rows.append(np.interp(at_s, signals.time_s, values, right=np.nan))
        return np.array(rows)

    def axes(self, view: Record) -> tuple[Axis, ...]:
        names = [
            channel + (f", {age} cycles back" if age else "")
            for age in reversed(range(self.cycles))
            for channel in self.channels
        ]
        at_s = self._times_s(self.signals(view, -1).time_s[-1])
        return Axis("channel", names), Axis("time (min)", at_s / 60)

    def _times_s(self, duration_s: float) -> np.ndarray:
        if self.step_s:
            return self.step_s * np.arange(self.points)
        return np.linspace(0, float(duration_s), self.points)
