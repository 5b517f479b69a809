"""XGBoost, explained by its own SHAP values."""

from functools import cached_property

import numpy as np
import xgboost

from battbench.explain.attributor import Attributor
from battbench.training.ensemble import column_states


class TreeShap(Attributor):
    name = "SHAP values"
    description = (
        "Contributions are XGBoost's own SHAP values, averaged over the seeds and converted from "
        "the model's target to cycles. They start from the trees' mean answer in training."
    )

    @cached_property
    def _boosters(self) -> list[tuple[np.ndarray, xgboost.Booster]]:
        method = self.ensemble.method
        estimator = method.model(**method.options)
        fits = (fit for state in self.ensemble.states for fit in column_states(state))
        return [(columns, estimator.booster(fitted)) for columns, fitted in fits]

    def start(self) -> np.ndarray:
        return self.ensemble.y_scaler.unscale(self._shap(self.reference)[:, -1])

    def contributions(self, x: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return self.per_scaled_output(slopes) @ self._shap(x)[:, :-1]

    def _shap(self, x: np.ndarray) -> np.ndarray:
        """(size, features + 1) in scaled outputs. The last column is the trees' mean answer."""
        table = xgboost.DMatrix(self.scaled(x).reshape(1, -1), nthread=1)
        values = np.zeros((self.ensemble.method.target.size, x.size + 1))
        for columns, booster in self._boosters:
            values[columns] += booster.predict(table, pred_contribs=True).reshape(len(columns), -1)
        return values / len(self.ensemble.states)
