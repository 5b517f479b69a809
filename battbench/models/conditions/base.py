"""What every model of life by conditions is."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from battbench.models.conditions.design import Conditions, Design
from battbench.models.distribution import LifeDistribution


class ConditionModel(ABC):
    """Learns from one kind of cell tested at several conditions, and answers for any other.

    `whatif` and the board `untested_conditions` fit a copy for each experiment, so `fit` may keep
    what it learns on `self`. Every condition that is asked about has a value for each factor.

    Attributes:
        design: the experiment. It is set before `fit` is called.
    """

    design: Design

    @abstractmethod
    def fit(self, design: Design) -> None:
        """Learn from the cells of `design.tested`, ended or not."""

    @abstractmethod
    def life(self, at: Sequence[Conditions]) -> list[LifeDistribution]:
        """For each condition, what is known of the life of its median cell."""

    def health(self, at: Sequence[Conditions], ages: np.ndarray) -> np.ndarray:
        """The median cell's share of its first capacity, at (conditions, n) ages.

        By default it falls in a straight line, through the end of life.
        """
        lives = np.array([life.median for life in self.life(at)])
        return np.maximum(1 - (1 - self.design.limit) * ages / lives[:, None], 0)

    def spread(self) -> float:
        """The standard deviation of the log life between replicates; NaN if it is not known."""
        return np.nan

    def covariance(self, at: Sequence[Conditions]) -> np.ndarray | None:
        """Of the log lives at these conditions. With it, `whatif` suggests what to test next."""
        return None
