"""The designs that `general` was chosen from, each lab left out in turn among eight labs.

python benchmarks/general_designs.py
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import xgboost
from general import print_markdown
from sklearn.linear_model import HuberRegressor
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import battbench
from battbench.inputs.fade import Fade, whole_fades
from battbench.inputs.fade_history import FadeHistory, as_history
from battbench.inputs.history import History
from battbench.models.general.examples import real_examples
from battbench.models.general.features import PORTABLE, features
from battbench.models.general.model import General
from battbench.training.samples import Sampling, collect

Design = Callable[[History], np.ndarray]
"""From histories to the log of the remaining life over the age."""
MOMENTS = {"a quarter": Sampling("faded", faded=0.25), "half": Sampling("faded", faded=0.5)}
LEFT_OUT = ("HUST", "Munich", "Stanford (Cui)", "XJTU")
EXAMPLES = 20_000
SHIPPED = "network on simulated curves", "network on both"


def designs(fades: Sequence[Fade]) -> dict[str, Design]:
    def read(x: History) -> np.ndarray:
        return features(x)[:, PORTABLE]

    x, log_ratio, reached = real_examples(fades, EXAMPLES, np.random.default_rng(0))
    ratio, ended = np.exp(log_ratio), (read(x)[reached], log_ratio[reached])
    linear = make_pipeline(StandardScaler(), HuberRegressor(max_iter=500)).fit(*ended)
    nearest = make_pipeline(StandardScaler(), KNeighborsRegressor(100)).fit(*ended)
    bounds = {"label_lower_bound": ratio, "label_upper_bound": np.where(reached, ratio, np.inf)}
    settings = {"objective": "survival:aft", "aft_loss_distribution": "logistic", "max_depth": 3}
    settings |= {"aft_loss_distribution_scale": 0.3, "eta": 0.1, "nthread": 1}
    settings["max_delta_step"] = 5  # The loss is flat far from a label, where a step has no bound.
    trees = xgboost.train(settings, xgboost.DMatrix(read(x), **bounds), 150)
    state = General(("simulated", "blended", "real")).learn(fades, seed=0)

    def network(member: str) -> Design:
        return lambda x: General((member,)).extrapolate(state, x, ()).log_ratio

    return {
        "robust linear regression": lambda x: linear.predict(read(x)),
        "100 nearest examples": lambda x: nearest.predict(read(x)),
        "boosted trees, censored loss": lambda x: np.log(trees.inplace_predict(read(x))),
        "network on real cells": network("real"),
        SHIPPED[0]: network("simulated"),
        SHIPPED[1]: network("blended"),
    }


def main() -> None:
    cells = [cell for cell in battbench.load("labs") if cell.lab not in LEFT_OUT]
    fades, input, rows = whole_fades(cells), FadeHistory(), []
    for lab in sorted({cell.lab for cell in cells}):
        fitted = designs([fade for fade in fades if fade.lab != lab])
        tested = [cell for cell in cells if cell.lab == lab and not cell.censored]
        for moment in MOMENTS:
            seen = collect(input, tested, lambda c, at=MOMENTS[moment]: at.observed(c, input))
            x, truth = as_history(seen.x), np.array([cell.cycle_life for cell in seen.rows])
            ratios = {name: design(x) for name, design in fitted.items()}
            means = {"mean of all six": list(ratios), "mean of the last two: `general`": SHIPPED}
            ratios |= {
                name: np.mean([ratios[one] for one in of], axis=0) for name, of in means.items()
            }
            for name, log_ratio in ratios.items():
                mape = 100 * np.abs(x.life(log_ratio) / truth - 1).mean()
                rows.append({"design": name, "moment": moment, "mape": mape})
    table = pd.DataFrame(rows).pivot_table("mape", "design", "moment", sort=False)
    print_markdown("MAPE, as the mean over the eight labs", table.round(1))


if __name__ == "__main__":
    main()
