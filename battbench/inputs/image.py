"""Pictures of a window of cycles, after Couture (2022), drawn straight into arrays."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.base.cache import added_field
from battbench.cell import Record
from battbench.errors import UserError, check_count
from battbench.inputs.base import Axis
from battbench.inputs.traces import TraceInput

_CURRENT_C = (-8.5, 8.5)
_STATE_OF_CHARGE = (-0.02, 1.05)
_VOLTAGE_STEP_V = 0.25
_CAPACITY = (0.0, 1.1)
_SLOPE = (0.0, 12.0)
"""The axis of dQ/dV, in nominal capacities over the whole range of voltage."""
_SLOPE_REACH = 1 / 64
"""dQ/dV is taken over this share of the range to each side, against noise."""
_LOSS_UNIT = 0.01
_LOSS = (-3.2, 4.8)
"""The axis of asinh(loss / unit), which shows both the 1% of early life and the 40% of its end."""
_NEW_CURVES = 5
_GLYPHS = {
    digit: np.array([int(bit) for bit in f"{int(rows, 8):015b}"], np.float32).reshape(5, 3)
    # Five rows of three pixels, an octal digit for each row.
    for digit, rows in enumerate(
        ["75557", "26227", "71747", "71717", "55711", "74717", "74757", "71222", "75757", "75717"]
    )
}


@dataclass(frozen=True)
class Image(TraceInput):
    """(3, size, size) of uint8: current, voltage and charge against time, on white.

    The window's first cycle is red and its last is blue. The axes are fixed by the cell's first
    cycle, rounded so that like cells share them. Lines are anti-aliased, which keeps shifts of
    less than a pixel.

    Attributes:
        window: how many cycles the window spans, or as many as there are.
        digits: print the resistance (0.1 milliohm) and the capacity (0.1% of nominal) in place of
            the voltage curve.
        by_voltage: draw a rebuilt leg as Q(V) and dQ/dV against voltage. Against time, its current
            is only the protocol and its charge is a straight line.
        loss_line: with `by_voltage`, also draw the Q(V) lost since the cell's first cycles,
            magnified. Unlike the rest of the picture, it reads cycles before the window.
        charge_span_v: the height of the voltage axis for a measured charge alone. With null it
            starts at the first sample, which differs among like cells.
    """

    size: int = 256
    window: int = 10
    digits: bool = False
    by_voltage: bool = added_field(False)
    loss_line: bool = added_field(False)
    charge_span_v: float | None = added_field(None)
    scaling = "pixels"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("input.size", self.size, minimum=32)
        check_count("input.window", self.window)
        if self.charge_span_v is not None and not 0 < self.charge_span_v < np.inf:
            raise UserError(f"input.charge_span_v must be above 0, not {self.charge_span_v!r}.")

    @property
    def notes(self) -> list[str]:
        if not self._is_by_voltage:
            return super().notes
        text = f"There are no time series, so the picture is of the {self.leg}'s Q(V) and dQ/dV."
        return [text + " It also shows the Q(V) lost since the first cycles." * self.loss_line]

    @property
    def _is_by_voltage(self) -> bool:
        return self.by_voltage and "curves" in self.needs

    def adapted(self, kinds: set[str]) -> Self:
        # A setting without effect is dropped, so that it does not tell this input from a saved one.
        settled = super().adapted(kinds)
        return replace(
            settled,
            by_voltage=settled._is_by_voltage,
            loss_line=settled._is_by_voltage and self.loss_line,
            charge_span_v=self.charge_span_v if settled.needs == "charge_series" else None,
        )

    def __call__(self, view: Record) -> np.ndarray:
        cycles = view.cycles_with(self.needs)
        first_row = int(np.searchsorted(cycles, cycles[-1] - self.window + 1))
        draw = self._against_voltage if self._is_by_voltage else self._against_time
        first, last = draw(view, first_row), draw(view, -1)
        text = self._text(view) if self.digits else 0
        ink = np.maximum(np.array([last, np.maximum(first, last), first]), text)
        return np.rint(255 * (1 - ink)).astype(np.uint8)

    def axes(self, view: Record) -> tuple[Axis, ...]:
        colours = Axis("colour", ["red", "green", "blue"])
        if self._is_by_voltage:
            capacities = Axis("Q(V), of nominal", np.linspace(*_CAPACITY[::-1], self.size))
            voltage_v = view.curves(self.leg).grid_v(self.size)[::-1]
            return colours, capacities, Axis("voltage (V)", voltage_v)
        duration_s, (low_v, high_v) = self._limits(view)
        volts = Axis("voltage (V)", np.linspace(high_v, low_v, self.size))
        states = Axis("state of charge", np.linspace(*_STATE_OF_CHARGE[::-1], self.size))
        minutes = Axis("time (min)", np.linspace(0, duration_s / 60, self.size))
        return colours, states if self.digits else volts, minutes

    def _against_time(self, view: Record, row: int) -> np.ndarray:
        duration_s, voltage_range_v = self._limits(view)
        at_s = np.linspace(0, duration_s, self.size + 1)
        signals = self.signals(view, row)
        lines = [(signals.current_c, _CURRENT_C), (signals.state_of_charge, _STATE_OF_CHARGE)]
        lines += [] if self.digits else [(signals.voltage_v, voltage_range_v)]
        lines = [(np.interp(at_s, signals.time_s, values), axis) for values, axis in lines]
        return self._ink(lines, signals.time_s[-1] / duration_s * self.size)

    def _against_voltage(self, view: Record, row: int) -> np.ndarray:
        curves = view.curves(self.leg)
        # The leg ends at the left, so that Q(V) passes above the digits.
        voltage_v = curves.grid_v(self.size + 1)[::-1]
        reach_v = _SLOPE_REACH * (voltage_v[0] - voltage_v[-1])
        earlier, capacity, later = (
            curves.at([row], voltage_v + shift_v)[0] / view.nominal_ah
            for shift_v in (-reach_v, 0, reach_v)
        )
        lines = [(capacity, _CAPACITY), ((later - earlier) / (2 * _SLOPE_REACH), _SLOPE)]
        if self.loss_line:
            new_rows = np.arange(min(_NEW_CURVES, len(curves.cycle)))
            when_new = np.median(curves.at(new_rows, voltage_v), axis=0) / view.nominal_ah
            lines.append((np.arcsinh((when_new - capacity) / _LOSS_UNIT), _LOSS))
        return self._ink(lines, self.size)

    def _ink(
        self, lines: list[tuple[np.ndarray, tuple[float, float]]], end_column: float
    ) -> np.ndarray:
        """Ink for lines, each given as its values at the columns' edges and its axis."""
        depths = ((high - values) / (high - low) for values, (low, high) in lines)
        return np.max([self._line(depth * (self.size - 1), end_column) for depth in depths], axis=0)

    def _limits(self, view: Record) -> tuple[float, tuple[float, float]]:
        signals = self.signals(view, 0)
        minutes = 2 ** np.ceil(np.log2(max(signals.time_s[-1] / 60, 1)))
        steps = signals.voltage_v / _VOLTAGE_STEP_V
        low, high = np.floor(steps.min() + 0.1), np.ceil(steps.max() - 0.1)
        if self.charge_span_v and self.needs == "charge_series":
            low = high - self.charge_span_v / _VOLTAGE_STEP_V
        return 60 * minutes, (low * _VOLTAGE_STEP_V, max(high, low + 1) * _VOLTAGE_STEP_V)

    def _line(self, edge_rows: np.ndarray, end_column: float) -> np.ndarray:
        """Ink for a line that crosses the edges of the columns at these rows."""
        rows = np.arange(self.size, dtype=np.float32)[:, None]
        edges = np.nan_to_num(edge_rows, nan=-self.size).astype(np.float32)
        top, bottom = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
        distance = np.maximum(top - rows, rows - bottom)
        reach = np.float32(1 + self.size / 256)
        return np.clip(reach - distance, 0, 1) * np.clip(end_column - rows.T, 0, 1)

    def _text(self, view: Record) -> np.ndarray:
        ink, scale = np.zeros((self.size, self.size), np.float32), self.size // 32
        values = (
            view.latest("resistance_ohm") * 1e4,
            view.latest("discharge_ah") / view.nominal_ah * 1e3,
        )
        for line, value in enumerate(values):
            for place, digit in enumerate(f"{np.clip(value, 0, 9999):04.0f}" if value > 0 else ""):
                top, left = (19 + 6 * line) * scale, (1 + 4 * place) * scale
                glyph = np.kron(_GLYPHS[int(digit)], np.ones((scale, scale)))
                ink[top : top + 5 * scale, left : left + 3 * scale] = glyph
        return ink
