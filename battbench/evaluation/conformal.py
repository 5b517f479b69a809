"""CV+ intervals (Barber, Candès, Ramdas and Tibshirani, Annals of Statistics 49, 2021).

Models fitted without each fold of the training cells give every training cell an out-of-fold
error. A cell counts once, with its error at the cycle nearest to the one being predicted.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.models.distribution import LEVEL
from battbench.targets.base import Outputs, safe_exp

MIN_CELLS = 9
"""With fewer errors than this, no finite interval has 90% coverage."""
_MIN_SURVIVORS = 19


@dataclass(frozen=True)
class Residuals:
    """Out-of-fold absolute errors of samples, on the scale of `to_scale`; NaN without a truth."""

    cell: np.ndarray
    fold: np.ndarray
    cycle: np.ndarray
    errors: Outputs

    def near(self, output: str, cycle: float) -> np.ndarray:
        """One sample per cell, as near to `cycle` as it has, from cells that lived that long."""
        rows = np.flatnonzero(np.isfinite(self.errors[output]))
        distance = np.abs(self.cycle[rows] - cycle)
        by_distance = np.argsort(distance, kind="stable")
        nearest = by_distance[np.unique(self.cell[rows][by_distance], return_index=True)[1]]
        # Late in life most cells are dead, and their last, easy samples would narrow the interval.
        reach = np.sort(distance[nearest])[:_MIN_SURVIVORS].max(initial=0.1 * cycle)
        return rows[nearest[distance[nearest] <= reach]]


def to_scale(output: str, values: np.ndarray, cycle: np.ndarray) -> np.ndarray:
    """The scale on which errors are alike for short and long lives: log cycles, where possible."""
    if output.endswith(("_ah", "_ohm")):
        return values
    if output == "remaining_life":
        return np.log(values + cycle)
    if output == "life_fraction":
        return np.log(cycle / (1 - values))
    return np.log(values)


def from_scale(output: str, scaled: np.ndarray, cycle: np.ndarray) -> np.ndarray:
    if output.endswith(("_ah", "_ohm")):
        return scaled
    if output not in ("cycle_life", "remaining_life", "life_fraction"):
        return safe_exp(scaled)
    life = np.maximum(safe_exp(scaled), cycle + 1)
    return {"remaining_life": life - cycle, "life_fraction": 1 - cycle / life}.get(output, life)


def cv_plus(
    residuals: Residuals,
    fold_predictions: Sequence[Outputs],
    output: str,
    cycle: np.ndarray,
    level: float | np.ndarray = LEVEL,
) -> tuple[np.ndarray, np.ndarray]:
    """Lower and upper bounds for samples at `cycle`; NaN where too few cells can calibrate.

    For an array of levels, each has a row.
    """
    centres = np.array([to_scale(output, fold[output], cycle) for fold in fold_predictions])
    levels = np.atleast_1d(level)
    lower, upper = np.full((2, len(levels), len(cycle)), np.nan)
    for at in np.unique(cycle):
        rows, samples = residuals.near(output, at), cycle == at
        rank = np.ceil(levels * (len(rows) + 1) - 1e-9).astype(int)
        known = rank <= len(rows)
        centre, error = centres[:, samples][residuals.fold[rows]], residuals.errors[output][rows]
        bounded = np.ix_(known, samples)
        lower[bounded] = np.sort(centre - error[:, None], axis=0)[len(rows) - rank[known]]
        upper[bounded] = np.sort(centre + error[:, None], axis=0)[rank[known] - 1]
    lower, upper = (side.reshape(*np.shape(level), -1) for side in (lower, upper))
    return from_scale(output, lower, cycle), from_scale(output, upper, cycle)
