"""Pictures of a window of cycles, after Couture (2022), drawn straight into arrays."""

from dataclasses import dataclass

import numpy as np

from battbench.cell import Record
from battbench.errors import check_count
from battbench.inputs.base import Axis
from battbench.inputs.traces import TraceInput

_CURRENT_C = (-8.5, 8.5)
_STATE_OF_CHARGE = (-0.02, 1.05)
_VOLTAGE_STEP_V = 0.25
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
    """

    size: int = 256
    window: int = 10
    digits: bool = False
    scaling = "pixels"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("input.size", self.size, minimum=32)
        check_count("input.window", self.window)

    def __call__(self, view: Record) -> np.ndarray:
        cycles = view.cycles_with(self.needs)
        first_row = int(np.searchsorted(cycles, cycles[-1] - self.window + 1))
        duration_s, voltage_range_v = self._limits(view)
        at_s = np.linspace(0, duration_s, self.size + 1)
        first, last = np.zeros((2, self.size, self.size), np.float32)
        for ink, row in ((first, first_row), (last, -1)):
            signals = self.signals(view, row)
            lines = [(signals.current_c, _CURRENT_C), (signals.state_of_charge, _STATE_OF_CHARGE)]
            lines += [] if self.digits else [(signals.voltage_v, voltage_range_v)]
            for values, (low, high) in lines:
                height = (high - np.interp(at_s, signals.time_s, values)) / (high - low)
                end = signals.time_s[-1] / duration_s * self.size
                np.maximum(ink, self._line(height * (self.size - 1), end), out=ink)
        text = self._text(view) if self.digits else 0
        ink = np.maximum(np.array([last, np.maximum(first, last), first]), text)
        return np.rint(255 * (1 - ink)).astype(np.uint8)

    def axes(self, view: Record) -> tuple[Axis, ...]:
        duration_s, (low_v, high_v) = self._limits(view)
        volts = Axis("voltage (V)", np.linspace(high_v, low_v, self.size))
        states = Axis("state of charge", np.linspace(*_STATE_OF_CHARGE[::-1], self.size))
        minutes = Axis("time (min)", np.linspace(0, duration_s / 60, self.size))
        return Axis("colour", ["red", "green", "blue"]), states if self.digits else volts, minutes

    def _limits(self, view: Record) -> tuple[float, tuple[float, float]]:
        signals = self.signals(view, 0)
        minutes = 2 ** np.ceil(np.log2(max(signals.time_s[-1] / 60, 1)))
        steps = signals.voltage_v / _VOLTAGE_STEP_V
        low, high = np.floor(steps.min() + 0.1), np.ceil(steps.max() - 0.1)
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
