"""Contributions to a life, laid out on the axes of the input that they come from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from battbench.inputs.base import Axis

_BANDS = {"named": 1, "curves": 40, "matrix": 20, "picture": 32}
"""At most how many bands a numeric axis is cut into. Single points are too noisy to read."""


def is_named(axis: Axis) -> bool:
    return isinstance(axis.values[0], str)


@dataclass(frozen=True)
class Part:
    """An input and what it does to the life. The three arrays have the shape of `axes`.

    Attributes:
        values: the cell's input. NaN is what the cell lacks.
        reference: the input that it is compared with.
        cycles: what each value adds to the predicted life.
    """

    axes: tuple[Axis, ...]
    values: np.ndarray
    reference: np.ndarray
    cycles: np.ndarray

    @classmethod
    def of(cls, axes: Sequence[Axis], *arrays: np.ndarray) -> Self:
        """A part of one of the four kinds. A user's input of any other shape becomes one curve."""
        named = [is_named(axis) for axis in axes]
        is_picture = named == [True, False, False] and len(axes[0].values) == 3
        if named in ([True], [True, False], [False, False]) or is_picture:
            return cls(tuple(axes), *arrays)
        if named == [True, False, False]:
            if len(axes[0].values) == 1:
                return cls(tuple(axes[1:]), *(array[0] for array in arrays))
            # Several channels of many cycles: each channel's mean curve, and its total effect.
            values, reference, cycles = arrays
            values, reference = (
                np.ma.masked_invalid(one).mean(axis=1).filled(np.nan) for one in (values, reference)
            )
            return cls((axes[0], axes[2]), values, reference, cycles.sum(axis=1))
        along = axes[0] if len(axes) == 1 else Axis("index", np.arange(arrays[0].size))
        return cls((Axis("channel", ["input"]), along), *(a.reshape(1, -1) for a in arrays))

    @property
    def kind(self) -> str:
        """`named` values, `curves` by channel, a `matrix` or a `picture`."""
        if len(self.axes) == 2:
            return "curves" if is_named(self.axes[0]) else "matrix"
        return "named" if len(self.axes) == 1 else "picture"

    def banded(self) -> Self:
        """Neighbours joined, and a picture's colours too. The contributions keep their total."""
        axes, arrays = list(self.axes), np.array([self.values, self.reference, self.cycles], float)
        for index, axis in enumerate(self.axes):
            if not is_named(axis):
                length = len(axis.values)
                starts = np.arange(0, length, math.ceil(length / _BANDS[self.kind]))
                counts = np.diff(starts, append=length)
                axes[index] = Axis(axis.label, np.add.reduceat(axis.values, starts) / counts)
                arrays = np.add.reduceat(arrays, starts, axis=index + 1)
                arrays[:2] /= counts.reshape(-1, *[1] * (len(axes) - index - 1))
        if self.kind == "picture":
            arrays[:2] /= len(axes[0].values)
            axes, arrays = axes[1:], arrays.sum(axis=1)
        return type(self)(tuple(axes), *arrays)


def median_axes(axes: Sequence[Sequence[Axis]]) -> tuple[Axis, ...]:
    """One set of axes for many cells, each of which has its own voltages and times."""
    return tuple(
        same[0]
        if is_named(same[0])
        else Axis(same[0].label, np.median([np.asarray(axis.values) for axis in same], axis=0))
        for same in zip(*axes, strict=True)
    )


def mean_part(parts: Sequence[Part]) -> Part:
    """The mean contributions of like parts, beside their mean reference."""
    reference = np.mean([part.reference for part in parts], axis=0)
    cycles = np.mean([part.cycles for part in parts], axis=0)
    return Part(median_axes([part.axes for part in parts]), reference, reference, cycles)


def mean_size(parts: Sequence[Part]) -> Part:
    """How far each band moves a life, up or down, on average over cells."""
    bands = (part.banded() for part in parts)
    return mean_part([replace(band, cycles=np.abs(band.cycles)) for band in bands])
