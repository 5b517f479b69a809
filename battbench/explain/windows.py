"""The IC thesis's analysis of `ic_cnn`: its last layer's weights, as windows of the input.

What reaches that layer has passed a ReLU, so a negative weight can only shorten the life.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from battbench.cell import Cell
from battbench.explain.parts import median_axes
from battbench.inputs.base import Axis
from battbench.inputs.ic_curve import IcCurve
from battbench.prediction.predictor import Predictor
from battbench.training.samples import collect

TOP_WINDOWS = 5
TOP_INPUTS = 20
THESIS_WINDOWS_V = {"A": (3.20, 3.30), "B": (2.84, 2.94), "C, D": (2.43, 2.53), "E": (3.01, 3.11)}
"""Quoted from section 4.3 of the thesis, for the discharges of Severson's LFP cells."""
_SAMPLES_PER_CELL = 50
_QUIET_INPUTS = 10


class ReceptiveField(NamedTuple):
    """Position `i` of a feature map sees `size` input points from `first + i * spacing` on."""

    size: int
    spacing: int
    first: int


def receptive_field(layers: Any) -> ReceptiveField:
    """Of a sequence of 1-D layers. Those without a kernel change nothing."""
    size, spacing, first = 1, 1, 0
    for layer in layers:
        if hasattr(layer, "kernel_size"):
            kernel, stride, padding, dilation = (
                int(np.ravel(getattr(layer, name))[0])
                for name in ("kernel_size", "stride", "padding", "dilation")
            )
            size += (kernel - 1) * dilation * spacing
            first -= padding * spacing
            spacing *= stride
    return ReceptiveField(size, spacing, first)


class Window(NamedTuple):
    """A stretch of the axis, and how many seeds centre one of their own top windows in it."""

    name: str
    low: float
    high: float
    seeds: int
    seeds_by_chance: float


class Excitation(NamedTuple):
    """The training inputs that excite one node most, and some that leave it at zero."""

    position: int
    strongest: np.ndarray
    quiet: np.ndarray
    cells: int


@dataclass(frozen=True)
class Windows:
    """The analysis of one fold's members.

    Attributes:
        weights: (seeds, filters, positions), in cycles of life per unit of activation.
        activations: (seeds, samples, filters, positions), for the training samples.
        inputs: (samples, points), their first channel, which is named `channel`.
        cell_number: (samples,), the cell of each.
        ic_curves: (2, points), the training cells' mean dQ/dV at first and now, for an IC input.
    """

    seeds: tuple[int, ...]
    field: ReceptiveField
    axis: Axis
    channel: str
    weights: np.ndarray
    activations: np.ndarray
    inputs: np.ndarray
    cell_number: np.ndarray
    ic_curves: np.ndarray | None
    of_discharge: bool

    @property
    def points(self) -> np.ndarray:
        """(positions, 2): the first and last input point that each position sees."""
        first = self.field.first + self.field.spacing * np.arange(self.weights.shape[-1])
        return np.clip(first[:, None] + [0, self.field.size - 1], 0, len(self.axis.values) - 1)

    @property
    def spans(self) -> np.ndarray:
        """(positions, 2): the same on the axis, low end first."""
        return np.sort(np.asarray(self.axis.values)[self.points], axis=1)

    @property
    def centres(self) -> np.ndarray:
        return self.spans.mean(axis=1)

    @property
    def top_by_seed(self) -> list[np.ndarray]:
        """For each seed, the positions whose weights, summed over filters, are most negative."""
        return [_most_negative(summed) for summed in self.weights.sum(axis=1)]

    @property
    def top_positions(self) -> np.ndarray:
        """The same for the ensemble, whose weights are its members' mean."""
        return _most_negative(self.weights.sum(axis=1).mean(axis=0))

    @property
    def top(self) -> list[Window]:
        spans = self.spans[self.top_positions]
        return [self._window(name, *span) for name, span in zip("ABCDE", spans, strict=False)]

    @property
    def quoted(self) -> list[Window]:
        """The thesis's windows, if these cells' discharges cover them all."""
        low, high = np.min(self.axis.values), np.max(self.axis.values)
        covered = all(low <= a and b <= high for a, b in THESIS_WINDOWS_V.values())
        windows = THESIS_WINDOWS_V if self.of_discharge and covered else {}
        return [self._window(name, *span) for name, span in windows.items()]

    @property
    def seed_correlation(self) -> float:
        """The mean correlation of two seeds' summed weights; NaN for a single seed."""
        summed = self.weights.sum(axis=1)
        if len(summed) < 2 or not summed.std(axis=1).all():
            return math.nan
        return float(np.corrcoef(summed)[np.triu_indices(len(summed), 1)].mean())

    def excitation(self, member: int, filter: int, position: int) -> Excitation:
        activation = self.activations[member, :, filter, position]
        strongest = np.argsort(-activation, kind="stable")[:TOP_INPUTS]
        strongest = strongest[activation[strongest] > 0]
        quiet = np.flatnonzero(activation == 0)
        quiet = quiet[:: math.ceil(len(quiet) / _QUIET_INPUTS) or 1]
        cells = len(set(self.cell_number[strongest]))
        return Excitation(position, self.inputs[strongest], self.inputs[quiet], cells)

    def _window(self, name: str, low: float, high: float) -> Window:
        inside = (low <= self.centres) & (self.centres <= high)
        tops, count = self.top_by_seed, len(inside)
        outside = count - int(inside.sum())
        chance = sum(1 - math.comb(outside, len(top)) / math.comb(count, len(top)) for top in tops)
        return Window(name, low, high, sum(bool(inside[top].any()) for top in tops), chance)


def _most_negative(summed: np.ndarray) -> np.ndarray:
    lowest = np.argsort(summed, kind="stable")[:TOP_WINDOWS]
    return lowest[summed[lowest] < 0]


def find_windows(predictor: Predictor, seen_at: dict[Cell, int], slopes: np.ndarray) -> Windows:
    """Analyse an `IcCnn` ensemble.

    Args:
        seen_at: its training cells, each with the cycle at which it is explained.
        slopes: cycles of life per unit of each output of the networks.
    """
    ensemble, method = predictor.ensemble, predictor.method
    input = method.input

    def some_cycles(cell: Cell) -> np.ndarray:
        cycles = predictor.sampling.training(cell, input, method.window)
        return cycles[:: math.ceil(len(cycles) / _SAMPLES_PER_CELL)]

    samples = collect(input, list(seen_at), some_cycles)
    networks = [ensemble.network(state) for state in ensemble.states]
    filters = networks[0].features[0].out_channels
    weights = np.array([slopes @ network.head.weight.numpy(force=True) for network in networks])
    activations = np.array([ensemble.run(network.features, samples.x) for network in networks])

    views = [cell.view(cycle) for cell, cycle in seen_at.items()]
    channels, axis = median_axes([input.axes(view) for view in views])
    curves, of_discharge = None, False
    if isinstance(input, IcCurve):
        curves = np.mean([input.incremental_capacity(view) for view in views], axis=0)
        of_discharge = input.leg == "discharge"
    return Windows(
        method.seeds,
        receptive_field(networks[0].features),
        axis,
        _first_channel(channels),
        weights.reshape(len(networks), filters, -1),
        activations.reshape(len(networks), len(samples.x), filters, -1),
        samples.x[:, 0],
        samples.cell_number,
        curves,
        of_discharge,
    )


def _first_channel(channels: Axis) -> str:
    first = channels.values[0]
    return first if isinstance(first, str) else f"{channels.label} {first:g}"
