"""Standardisation, fitted on training samples."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Scaler:
    """`(values - mean) / deviation`. The mean is NaN where training had no value at all."""

    mean: np.ndarray
    deviation: np.ndarray

    @classmethod
    def fit(cls, values: np.ndarray, scaling: str) -> Self:
        """Fit to (samples, ...) values. For `scaling`, see `Input.scaling`; `none` leaves all.

        With `centred`, each element has its own mean, and a row shares the deviation from those.
        """
        if scaling == "centred":
            return cls._fit_centred(values)
        if scaling == "pixels":
            ones = np.ones((1,) * (values.ndim - 1))
            return cls(0 * ones, 255 * ones)
        shared = {"row": (0, *range(2, values.ndim)), "whole": tuple(range(values.ndim))}
        axes = shared.get(scaling, (0,))
        known = np.isfinite(values)
        count = known.sum(axes, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = np.where(known, values, 0).sum(axes, float, keepdims=True) / count
            centred = np.where(known, values - mean.astype(values.dtype), 0)
            deviation = np.sqrt(np.square(centred).sum(axes, float, keepdims=True) / count)
        if scaling == "none":
            return cls(0 * mean[0], np.ones_like(deviation[0]))
        # What is constant in training, to rounding, has no scale, and must not amplify noise.
        constant = ~(deviation > 1e-6 * np.abs(mean))
        unit = np.where(np.abs(mean) > 0, np.abs(mean), 1.0)
        return cls(mean[0], np.where(constant, unit, deviation)[0])

    @classmethod
    def _fit_centred(cls, values: np.ndarray) -> Self:
        mean = cls.fit(values, "element").mean
        # Each row keeps its level, against which `fit` tells a constant row from rounding.
        level = cls.fit(values, "row").mean
        deviation = cls.fit(values - mean + level, "row").deviation
        return cls(mean, np.broadcast_to(deviation, mean.shape).copy())

    def scale(self, values: np.ndarray) -> np.ndarray:
        return (values - self.mean) / self.deviation

    def scale_and_fill(self, values: np.ndarray) -> np.ndarray:
        """Scaled values, with the training mean in place of what is missing."""
        return np.nan_to_num(self.scale(values), copy=False, posinf=0, neginf=0)

    def unscale(self, scaled: np.ndarray) -> np.ndarray:
        return scaled * self.deviation + self.mean
