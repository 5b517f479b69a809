"""A random forest, a baseline of BatteryML (Zhang et al. 2024)."""

from dataclasses import dataclass

import numpy as np

from battbench.errors import UserError, check_count
from battbench.models.estimator import Estimator, State

_LEAF = -1


@dataclass(frozen=True)
class RandomForest(Estimator):
    """scikit-learn's forest, with its defaults. It is kept as one table of all the trees' nodes.

    Attributes:
        feature_share: of the features, how many each split may choose from.
    """

    trees: int = 100
    max_depth: int | None = None
    min_leaf_samples: int = 1
    feature_share: float = 1.0
    uses_seed = True

    def __post_init__(self) -> None:
        check_count("model.trees", self.trees)
        check_count("model.min_leaf_samples", self.min_leaf_samples)
        if self.max_depth is not None:
            check_count("model.max_depth", self.max_depth)
        if not 0 < self.feature_share <= 1:
            raise ValueError("feature_share must be above 0 and at most 1")

    def fit(self, x: np.ndarray, y: np.ndarray, cells: np.ndarray, seed: int) -> State:
        from sklearn.ensemble import RandomForestRegressor

        forest = RandomForestRegressor(
            self.trees,
            max_depth=self.max_depth,
            min_samples_leaf=self.min_leaf_samples,
            max_features=float(self.feature_share),  # A whole number would be a count.
            random_state=seed,
        ).fit(x, y[:, 0] if y.shape[1] == 1 else y)
        trees = [estimator.tree_ for estimator in forest.estimators_]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = [np.column_stack([tree.children_left, tree.children_right]) for tree in trees]
        numbered = [
            np.where(own == _LEAF, _LEAF, root + own)
            for root, own in zip(roots, children, strict=True)
        ]
        return {
            "roots": roots,
            "children": np.concatenate(numbered),
            "feature": np.concatenate([tree.feature for tree in trees]),
            "threshold": np.concatenate([tree.threshold for tree in trees]),
            "value": np.concatenate([tree.value[:, :, 0] for tree in trees]),
        }

    def predict(self, state: State, x: np.ndarray) -> np.ndarray:
        x = x.astype(np.float32)  # As scikit-learn rounds it before choosing thresholds.
        children, node = state["children"], np.tile(state["roots"], (len(x), 1))
        while (inner := children[node, 0] != _LEAF).any():
            at, sample = node[inner], inner.nonzero()[0]
            goes_right = x[sample, state["feature"][at]] > state["threshold"][at]
            node[inner] = children[at, goes_right.astype(int)]
            if (node[inner] <= at).any():  # A circle would never end.
                raise UserError("The saved forest is damaged: a node comes before its parent.")
        return state["value"][node].mean(axis=1)

    def count_parameters(self, state: State) -> int:
        """One per node: a threshold or a leaf value."""
        return len(state["threshold"])
