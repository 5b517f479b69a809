"""Gradient-boosted trees, as in Abdul Kadir and Spitler (2023)."""

from dataclasses import dataclass

import numpy as np
import xgboost

from battbench.models.estimator import Estimator, State


@dataclass(frozen=True)
class XGBoost(Estimator):
    """XGBoost. `gamma`, `reg_alpha` and `reg_lambda` are in the units of the scaled target."""

    trees: int = 200
    learning_rate: float = 0.05
    max_depth: int = 3
    gamma: float = 0.0
    subsample: float = 0.8
    column_subsample: float = 1.0
    min_child_weight: float = 1.0
    reg_lambda: float = 1.0
    reg_alpha: float = 0.0
    uses_seed = True

    def __post_init__(self) -> None:
        if min(vars(self).values()) < 0 or not self.trees:
            raise ValueError("no setting may be negative, and it takes at least one tree")
        if not (0 < self.subsample <= 1 and 0 < self.column_subsample <= 1):
            raise ValueError("subsample and column_subsample are shares, from 0 to 1")

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        settings = {
            "eta": self.learning_rate,
            "max_depth": self.max_depth,
            "gamma": self.gamma,
            "subsample": self.subsample,
            "colsample_bytree": self.column_subsample,
            "min_child_weight": self.min_child_weight,
            "lambda": self.reg_lambda,
            "alpha": self.reg_alpha,
            "seed": seed,
            "nthread": 1,  # On tables this small, threads only wait for one another.
        }
        trained = xgboost.train(settings, xgboost.DMatrix(x, y, nthread=1), self.trees)
        return {"trees": np.frombuffer(trained.save_raw("ubj"), np.uint8)}

    def booster(self, state: State) -> xgboost.Booster:
        return xgboost.Booster({"nthread": 1}, model_file=bytearray(state["trees"].tobytes()))

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        return self.booster(state).inplace_predict(x).reshape(len(x), -1)

    def count_parameters(self, state: State) -> int:
        """One per node: a threshold or a leaf value."""
        return sum(tree.count("\n") for tree in self.booster(state).get_dump())
