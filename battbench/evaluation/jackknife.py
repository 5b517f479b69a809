"""Intervals and paired tests for errors that come in clusters, such as a protocol's or a lab's.

Each cluster is left out in turn. With the handful of clusters that most test sets have, percentiles
of a bootstrap cover far too little: `benchmarks/interval_coverage.py` measures both.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.evaluation.metrics import errors
from battbench.evaluation.statistics import LEVEL

MIN_CLUSTERS = 3
_MIN_EFFECTIVE_CLUSTERS = 2
_TINY = 1e-12
"""Stands in for an error of 0, which has no log."""


@dataclass(frozen=True)
class Estimate:
    """A positive score, and what it is without each cluster.

    Attributes:
        left_out: for each test set behind the score, its value without each of that set's clusters.
        effective_clusters: for each test set, the number of equal clusters that its own are worth.
    """

    value: float
    left_out: tuple[np.ndarray, ...]
    effective_clusters: tuple[float, ...]

    @property
    def has_interval(self) -> bool:
        return (
            min(map(len, self.left_out)) >= MIN_CLUSTERS
            and min(self.effective_clusters) >= _MIN_EFFECTIVE_CLUSTERS
        )

    def interval(self, level: float = LEVEL) -> tuple[float, float]:
        """Student's interval on a log scale, since errors are skewed. NaN if there is none."""
        from scipy.special import stdtrit

        if not self.has_interval:
            return np.nan, np.nan
        # The usual factor (clusters - 1) / clusters is left out: with few, it covers too little.
        variances = np.array([np.sum(_log_ratio(own, self.value) ** 2) for own in self.left_out])
        if not (variance := variances.sum()):
            return self.value, self.value
        # Welch's degrees of freedom, which for one test set are its effective clusters less one.
        freedom = variance**2 / np.sum(variances**2 / (np.array(self.effective_clusters) - 1))
        factor = np.exp(stdtrit(freedom, (1 + level) / 2) * np.sqrt(variance))
        return float(self.value / factor), float(self.value * factor)

    def over(self, other: "Estimate") -> "Estimate":
        """The ratio to another model's score on the same samples, paired cluster by cluster."""
        pairs = zip(self.left_out, other.left_out, strict=True)
        return Estimate(
            float(np.exp(_log_ratio(self.value, other.value))),
            tuple(np.exp(_log_ratio(*pair)) for pair in pairs),
            self.effective_clusters,
        )

    def is_clearly_below(self, other: "Estimate") -> bool:
        """Whether the interval of the ratio lies under 1. Never, where there is no interval."""
        return self.over(other).interval()[1] < 1


def estimate_errors(
    clusters: np.ndarray, truth: np.ndarray, prediction: np.ndarray
) -> dict[str, Estimate]:
    """RMSE, MAE and MAPE over all samples. `clusters` names each sample's."""
    _, cluster_of, sizes = np.unique(clusters, return_inverse=True, return_counts=True)
    effective = float(sizes.sum() ** 2 / np.sum(sizes**2))

    def mean(values: np.ndarray, power: float = 1) -> Estimate:
        sums = np.bincount(cluster_of, values)
        left_out = (sums.sum() - sums) / np.maximum(len(values) - sizes, 1)
        return Estimate(float(values.mean() ** power), (left_out**power,), (effective,))

    error = np.abs(prediction - truth)
    return {"rmse": mean(error**2, 0.5), "mae": mean(error), "mape": mean(100 * error / truth)}


def estimate_mean_errors(
    clusters: np.ndarray, truth: np.ndarray, prediction: np.ndarray
) -> dict[str, Estimate]:
    """The means over clusters of each one's own RMSE, MAE and MAPE, so that they weigh alike."""
    members = [clusters == name for name in np.unique(clusters)]
    by_cluster = [errors(truth[own], prediction[own]) for own in members]

    def mean(values: np.ndarray) -> Estimate:
        left_out = (values.sum() - values) / max(len(values) - 1, 1)
        return Estimate(float(values.mean()), (left_out,), (len(values),))

    return {name: mean(np.array([own[name] for own in by_cluster])) for name in by_cluster[0]}


def mean_of(estimates: Sequence[Estimate]) -> Estimate:
    """The plain mean of a score over independent test sets."""
    value = float(np.mean([estimate.value for estimate in estimates]))
    left_out = [
        value + (own - estimate.value) / len(estimates)
        for estimate in estimates
        for own in estimate.left_out
    ]
    effective = [count for estimate in estimates for count in estimate.effective_clusters]
    return Estimate(value, tuple(left_out), tuple(effective))


def joint_mean_of(estimates: Sequence[Estimate], clusters: Sequence[np.ndarray]) -> Estimate:
    """The plain mean over test sets that share cells. A cluster is left out of them all at once.

    `clusters` names each sample's, for each set.
    """
    names = np.unique(np.concatenate(clusters))
    left_out = np.array([np.full(len(names), estimate.value) for estimate in estimates])
    for row, estimate, own in zip(left_out, estimates, clusters, strict=True):
        row[np.isin(names, own)] = estimate.left_out[0]
    value = float(np.mean([estimate.value for estimate in estimates]))
    effective = min(estimate.effective_clusters[0] for estimate in estimates)
    return Estimate(value, (left_out.mean(axis=0),), (effective,))


def _log_ratio(above: np.ndarray | float, below: np.ndarray | float) -> np.ndarray:
    return np.log(np.maximum(above, _TINY) / np.maximum(below, _TINY))
