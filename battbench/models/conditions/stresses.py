"""Conditions as coordinates along which the log life is nearly straight, and their usual slopes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from battbench.models.conditions.design import RATES, Conditions, Design, Factor

BOLTZMANN_EV_K = 8.617333e-5
ZERO_C_K = 273.15

_Table = dict[str, np.ndarray]
_COLD_SLOPE = (-0.7, 0.7)
_UNTESTED_RANGE = 0.3
_LOG_RANGE = 10
"""A positive factor whose levels span this ratio is taken by its logarithm."""


class Stress(NamedTuple):
    """One coordinate.

    Attributes:
        factor: the factor that it is read from, or the first of them.
        slope, slope_sd: the change in log life for a unit of it, before any cell is seen.
    """

    factor: str
    read: Callable[[_Table], np.ndarray]
    slope: float
    slope_sd: float


def inverse_kt(celsius: np.ndarray) -> np.ndarray:
    """In 1/eV. By Arrhenius's law, the log life's slope along it is the activation energy."""
    return 1 / (BOLTZMANN_EV_K * (celsius + ZERO_C_K))


class Stresses:
    """The coordinates of one experiment."""

    def __init__(self, design: Design) -> None:
        self._names = [factor.name for factor in design.factors]
        self.each = [one for factor in design.factors for one in _stresses(factor, design)]
        is_cycled = not design.is_storage
        self._in_trend = self.each + [
            Stress(one.factor, _coldness, *_COLD_SLOPE)
            for one in self.each
            if one.read is _inverse_kt and is_cycled
        ]
        tested = self._read(design.conditions, self._in_trend)
        self._centre, tested = tested.mean(axis=0), tested[:, : len(self.each)]
        self._lowest, spans = tested.min(axis=0), np.ptp(tested, axis=0)
        # All windows may share a depth, or a mean. Another is then far from all that was tested.
        self._range = np.where(spans > 1e-9, spans, _UNTESTED_RANGE)

    def __call__(self, at: Sequence[Conditions]) -> np.ndarray:
        """(conditions, stresses), about the mean of the tested ones."""
        return self._read(at, self.each) - self._centre[: len(self.each)]

    def scaled(self, at: Sequence[Conditions]) -> np.ndarray:
        """With each running from 0 to 1 over the tested conditions."""
        return (self._read(at, self.each) - self._lowest) / self._range

    def trend(self, at: Sequence[Conditions]) -> tuple[np.ndarray, np.ndarray]:
        """The log life by the slopes alone, and each term times the deviation of its slope."""
        terms = self._read(at, self._in_trend) - self._centre
        slopes, deviations = np.array([(one.slope, one.slope_sd) for one in self._in_trend]).T
        return terms @ slopes, terms * deviations

    def _read(self, at: Sequence[Conditions], stresses: Sequence[Stress]) -> np.ndarray:
        table = {name: np.array([one[name] for one in at]) for name in self._names}
        return np.column_stack([stress.read(table) for stress in stresses])


def _inverse_kt(at: _Table) -> np.ndarray:
    return inverse_kt(at["temperature_c"])


def _coldness(at: _Table) -> np.ndarray:
    """Tens of degrees under 20 °C, with a soft start. There, charging plates lithium."""
    return np.logaddexp(0, (20 - at["temperature_c"]) / 5) / 2


def _stresses(factor: Factor, design: Design) -> list[Stress]:
    name = factor.name
    if factor.is_named:
        return [_level(name, str(level)) for level in factor.levels]
    low, high = factor.span
    numeric = {one.name for one in design.factors if not one.is_named}
    if name == "temperature_c":
        energy_ev, energy_sd = (0.5, 0.2) if design.is_storage else (0.3, 0.25)
        return [Stress(name, _inverse_kt, energy_ev, energy_sd)]
    if name in RATES:
        # Storage has a rate of 0, and no rate is ever so slow that time stops counting.
        slope = -0.5 if name == "charge_c" or design.axis == "days" else -0.2
        return [Stress(name, lambda at: np.log(at[name] + 0.1), slope, 0.6)]
    if {"soc_min", "soc_max"} <= numeric and name == "soc_min":
        depth = Stress(name, lambda at: at["soc_max"] - at["soc_min"], -1.0, 1.5)
        return [] if design.has_one_charge else [depth]
    if {"soc_min", "soc_max"} <= numeric and name == "soc_max":
        return [Stress(name, lambda at: (at["soc_max"] + at["soc_min"]) / 2, -1.0, 1.5)]
    known = {"soc_max": (-1, 1.5), "soc_min": (0, 1.5), "upper_v": (-2, 2), "lower_v": (0.3, 1)}
    if name in known and high < 6:  # A pack's volts are not a cell's.
        return [Stress(name, lambda at: at[name].astype(float), *known[name])]
    if low > 0 and high >= _LOG_RANGE * low:
        floor = low / _LOG_RANGE
        width = np.log(high / low)
        return [Stress(name, lambda at: np.log(np.maximum(at[name], 0) + floor), 0, 1 / width)]
    return [Stress(name, lambda at: at[name].astype(float), 0, 1 / (high - low))]


def _level(name: str, level: str) -> Stress:
    return Stress(name, lambda at: (at[name] == level).astype(float), 0, 0.5)
