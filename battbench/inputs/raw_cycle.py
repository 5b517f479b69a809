"""A cycle as it was measured, resampled in time; or a rebuilt leg, resampled in voltage."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.base.cache import added_field
from battbench.cell import Record
from battbench.errors import UserError, check_choice, check_count
from battbench.inputs.base import Axis
from battbench.inputs.traces import Signals, TraceInput

CHANNELS = {
    "voltage": "voltage_v",
    "current": "current_c",
    "time": "time_s",
    "state_of_charge": "state_of_charge",
}
_NAMES_BY_VOLTAGE = {"voltage": "dQ/dV", "current": "current (by time, not voltage)"}


@dataclass(frozen=True)
class RawCycle(TraceInput):
    """(cycles * channels, points): the latest cycles, oldest first.

    Attributes:
        step_s: sample at this interval, and pad or cut to `points`, as Strange and dos Reis do.
            If null, spread `points` over the cycle whatever its length, as Kim et al. do.
        standardise: each `element` by itself, or each `row` (channel) as a whole.
        by_voltage: without `step_s`, sample a rebuilt leg at fixed voltages. Time is then Q(V), and
            the voltage channel holds dQ/dV. The current stays spread over time, since its steps
            would crowd into the plateau. Each `row` is standardised about the training cells' mean
            curve, which would otherwise dwarf the differences between cells.
    """

    channels: tuple[str, ...] = ("voltage", "current", "time")
    points: int = 128
    step_s: float | None = None
    cycles: int = 1
    standardise: str = "row"
    by_voltage: bool = added_field(False)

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
        is_centred = self._is_by_voltage and self.standardise == "row"
        return "centred" if is_centred else self.standardise

    @property
    def notes(self) -> list[str]:
        sampled = ["It is sampled at fixed voltages, with dQ/dV in place of the voltage."]
        return [" ".join(super().notes + sampled)] if self._is_by_voltage else super().notes

    @property
    def _is_by_voltage(self) -> bool:
        return self.by_voltage and not self.step_s and "curves" in self.needs

    @property
    def min_cycles(self) -> int:
        return self.cycles

    def adapted(self, kinds: set[str]) -> Self:
        # A setting without effect is dropped, so that it does not tell this input from a saved one.
        settled = super().adapted(kinds)
        return replace(settled, by_voltage=settled._is_by_voltage)

    def __call__(self, view: Record) -> np.ndarray:
        rows = []
        for row in range(-self.cycles, 0):
            signals = self.signals(view, row)
            sample = self._at_voltages if self._is_by_voltage else self._at_times
            rows += [sample(signals, channel) for channel in self.channels]
        return np.array(rows)

    def axes(self, view: Record) -> tuple[Axis, ...]:
        renamed = _NAMES_BY_VOLTAGE if self._is_by_voltage else {}
        names = [
            renamed.get(channel, channel) + (f", {age} cycles back" if age else "")
            for age in reversed(range(self.cycles))
            for channel in self.channels
        ]
        if self._is_by_voltage:
            voltage_v = view.curves(self.leg).grid_v(self.points)
            return Axis("channel", names), Axis("voltage (V)", voltage_v)
        at_s = self._times_s(self.signals(view, -1).time_s[-1])
        return Axis("channel", names), Axis("time (min)", at_s / 60)

    def _at_times(self, signals: Signals, channel: str) -> np.ndarray:
        at_s = self._times_s(signals.time_s[-1])
        return np.interp(at_s, signals.time_s, getattr(signals, CHANNELS[channel]), right=np.nan)

    def _at_voltages(self, signals: Signals, channel: str) -> np.ndarray:
        if channel == "current":
            return self._at_times(signals, channel)
        # A rebuilt leg's samples are evenly spaced in voltage.
        samples = np.arange(len(signals.voltage_v))
        places = np.linspace(0, samples[-1], self.points)
        values = np.interp(places, samples, getattr(signals, CHANNELS[channel]))
        if channel == "voltage":
            state_of_charge = np.interp(places, samples, signals.state_of_charge)
            return np.gradient(state_of_charge, values[1] - values[0])
        return values

    def _times_s(self, duration_s: float) -> np.ndarray:
        if self.step_s:
            return self.step_s * np.arange(self.points)
        return np.linspace(0, float(duration_s), self.points)
