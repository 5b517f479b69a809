"""The elastic net of Severson et al. (2019)."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battbench.models.estimator import LinearEstimator, State, folds_by_cell
from battbench.models.mean import Mean


@dataclass(frozen=True)
class ElasticNet(LinearEstimator):
    """Its penalty and mix are chosen by cross-validation over the training cells."""

    l1_ratios: Sequence[float] = (0.1, 0.5, 0.9, 1.0)

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.linear_model import ElasticNetCV, MultiTaskElasticNetCV

        if not (folds := folds_by_cell(cells)):
            bias = Mean().fit(x, y, cells, seed)["mean"]
            return {"weight": np.zeros((x.shape[1], y.shape[1])), "bias": bias}
        kind, y = (ElasticNetCV, y[:, 0]) if y.shape[1] == 1 else (MultiTaskElasticNetCV, y)
        with warnings.catch_warnings():
            # The weakest penalties converge slowly, and are rarely the ones chosen.
            warnings.simplefilter("ignore", ConvergenceWarning)
            model = kind(l1_ratio=list(self.l1_ratios), cv=folds, tol=1e-3).fit(x, y)
        return {"weight": np.atleast_2d(model.coef_).T, "bias": np.atleast_1d(model.intercept_)}
