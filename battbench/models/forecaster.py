"""What every model is that reads a capacity record of any length, and may be given references."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from battbench.inputs.fade import AGE, FIRST_CYCLE, Fade
from battbench.inputs.fade_history import FadeHistory
from battbench.models.estimator import Estimator, State

MIN_GAP = 0.002
"""A cell that is alive is taken to have at least this much health left above its limit."""


class Outlook(NamedTuple):
    """For each history, the log of the remaining life over the age, and how unsure that is.

    `scale` need only be right in proportion: intervals are calibrated on cells left out.
    """

    log_ratio: np.ndarray
    scale: np.ndarray


def life_from(x: np.ndarray, log_ratio: np.ndarray) -> np.ndarray:
    """The life in the record's own cycles."""
    return x[:, FIRST_CYCLE] + x[:, AGE] * (1 + np.exp(log_ratio))


class Forecaster(Estimator):
    """An estimator that learns from whole records, and takes unscaled histories as `x`."""

    required_input: ClassVar[type] = FadeHistory

    def learn(self, fades: Sequence[Fade], seed: int) -> State:
        """Learn from training cells, finished or not."""
        return {}

    @abstractmethod
    def outlook(self, state: State, x: np.ndarray, references: Sequence[Fade] = ()) -> Outlook:
        """`references` are whole records of other cells of the same kind as those of `x`."""

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        raise TypeError("a Forecaster learns from whole records: call learn")

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        """(samples, 1): the log of the life."""
        return np.log(life_from(x, self.outlook(state, x).log_ratio))[:, None]
