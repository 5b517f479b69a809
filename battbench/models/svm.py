"""Support vector regression, a baseline of BatLiNet (Zhang et al. 2025)."""

from dataclasses import dataclass

import numpy as np

from battbench.models.estimator import Estimator, State


@dataclass(frozen=True)
class SupportVectorRegression(Estimator):
    """scikit-learn's SVR with an RBF kernel, one for each output.

    Attributes:
        cost: scikit-learn's `C`.
        epsilon: the error that costs nothing, in deviations of the target.
        gamma_factor: times scikit-learn's `gamma="scale"`. Smaller is a smoother fit.
    """

    cost: float = 10.0
    epsilon: float = 0.1
    gamma_factor: float = 1.0

    def __post_init__(self) -> None:
        if min(self.cost, self.gamma_factor) <= 0 or self.epsilon < 0:
            raise ValueError("cost and gamma_factor must be above 0, and epsilon at least 0")

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        from sklearn.svm import SVR

        gamma = self.gamma_factor / (x.shape[1] * x.var() or 1.0)
        weight, bias = np.zeros(y.shape), np.zeros(y.shape[1])
        for output, labels in enumerate(y.T):
            fitted = SVR(C=self.cost, epsilon=self.epsilon, gamma=gamma).fit(x, labels)
            weight[fitted.support_, output] = fitted.dual_coef_[0]
            bias[output] = fitted.intercept_[0]
        used = weight.any(axis=1)
        return {
            "vectors": x[used],
            "weight": weight[used],
            "bias": bias,
            "gamma": np.array([gamma]),
        }

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        from scipy.spatial.distance import cdist

        kernel = np.exp(-state["gamma"] * cdist(x, state["vectors"], "sqeuclidean"))
        return kernel @ state["weight"] + state["bias"]

    def count_parameters(self, state: State) -> int:
        """The support vectors are training samples, so only their weights count."""
        return state["weight"].size + state["bias"].size
