"""How often the boards' 95% intervals hold the truth, on simulated errors. It needs no data."""

from collections.abc import Sequence

import numpy as np

from battbench.evaluation.jackknife import Estimate, estimate_errors, estimate_mean_errors
from battbench.evaluation.statistics import percentile_interval, resampled_errors
from battbench.leaderboard.gaps import AS_GOOD, MARGIN, Gap

TRIALS = 2000
LIFE, RMSE = 1000.0, 100.0
SHARED = 0.5
"""The share of the errors' variance that a cluster's cells have in common."""
HEAVY_FREEDOM = 5
CLUSTER_SIZES = {
    "38 protocols, as in `primary`": [3, 2, 2, *[1] * 35],
    "9 protocols, as in `attia`": [5] * 9,
    "8 protocols, as in `secondary`": [8, 8, 7, 6, 4, 3, 2, 2],
    "6 protocols, as in `attia_charge`": [5] * 6,
    "4 protocols, as in `other_chemistry`": [22, 17, 6, 2],
    "3 protocols of 10 cells": [10] * 3,
    "10 labs of 6 to 160 cells": [160, 80, 50, 40, 30, 20, 12, 8, 8, 6],
}


def simulated_errors(rng: np.random.Generator, clusters: np.ndarray, heavy: bool) -> np.ndarray:
    """Errors whose true RMSE is `RMSE`: normal, or with the heavy tails of Student's t."""

    def draw(count: int) -> np.ndarray:
        if not heavy:
            return rng.normal(size=count)
        return rng.standard_t(HEAVY_FREEDOM, count) * np.sqrt(1 - 2 / HEAVY_FREEDOM)

    of_cluster, own = draw(clusters.max() + 1)[clusters], draw(len(clusters))
    return RMSE * (np.sqrt(SHARED) * of_cluster + np.sqrt(1 - SHARED) * own)


def coverage(
    sizes: Sequence[int], method: str, heavy: bool = False, labs: bool = False, trials: int = TRIALS
) -> float:
    """The share of trials in which a method is right.

    Args:
        method: the interval of a bootstrap over `cells` or `clusters`, or of the `jackknife`; or
            the `paired` test, which is right if it does not tell two equally good models apart; or
            the `margin`, which is right if a model that is worse by it is not called as good.
        labs: the jackknife weighs the clusters alike, as the boards do labs.
    """
    rng, clusters = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    truth = np.full(len(clusters), LIFE)
    predictions = [truth + simulated_errors(rng, clusters, heavy) for _ in range(trials)]

    def estimate(prediction: np.ndarray) -> Estimate:
        estimator = estimate_mean_errors if labs else estimate_errors
        return estimator(clusters, truth, prediction)["rmse"]

    def ties(shared: np.ndarray) -> bool:
        """Two models miss the same cells in part, as real ones do."""
        one, other = (estimate(shared + simulated_errors(rng, clusters, heavy)) for _ in range(2))
        return not (one.is_clearly_below(other) or other.is_clearly_below(one))

    def is_passed_as_good(shared: np.ndarray) -> bool:
        one, other = (shared - truth + simulated_errors(rng, clusters, heavy) for _ in range(2))
        gap = Gap.between(estimate(truth + MARGIN * one), estimate(truth + other))
        return gap.verdict == AS_GOOD

    if method == "margin":
        return 1 - float(np.mean([is_passed_as_good(shared) for shared in predictions]))
    if method == "paired":
        return float(np.mean([ties(shared) for shared in predictions]))
    if method == "jackknife":
        estimates = [estimate(prediction) for prediction in predictions]
        intervals = [own.interval() for own in estimates]
        # A mean of labs' own RMSEs is a little under the RMSE of all, so take its long-run value.
        target = float(np.mean([own.value for own in estimates])) if labs else RMSE
    else:
        units = clusters if method == "clusters" else np.arange(len(clusters))
        draws = (resampled_errors(units, truth, own)["rmse"] for own in predictions)
        intervals, target = [percentile_interval(own) for own in draws], RMSE
    return float(np.mean([low <= target <= high for low, high in intervals]))


def main() -> None:
    columns = {
        "bootstrap of cells": {"method": "cells", "trials": TRIALS // 4},
        "bootstrap of clusters": {"method": "clusters", "trials": TRIALS // 4},
        "our interval": {"method": "jackknife"},
        "our test": {"method": "paired"},
        "our interval, heavy tails": {"method": "jackknife", "heavy": True},
        "our test, heavy tails": {"method": "paired", "heavy": True},
        "our margin, heavy tails": {"method": "margin", "heavy": True},
    }
    print(f"| clusters | {' | '.join(columns)} |\n| --- |{' ---: |' * len(columns)}")
    for name, sizes in CLUSTER_SIZES.items():
        shares = [f"{coverage(sizes, labs='labs' in name, **own):.0%}" for own in columns.values()]
        print(f"| {name} | {' | '.join(shares)} |")


if __name__ == "__main__":
    main()
