"""Forests, support vectors and components, kept as plain arrays, answer as scikit-learn does."""

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVR

from battbench.errors import UserError
from battbench.models.pcr import PrincipalComponentRegression
from battbench.models.random_forest import RandomForest
from battbench.models.svm import SupportVectorRegression

RNG = np.random.default_rng(0)
X, NEW = RNG.normal(1, 2, (2, 30, 16))
Y = np.column_stack([X[:, 0] * X[:, 1], np.sin(X[:, 2])])


def fitted(estimator, x=X, y=Y):
    return estimator.fit(x, y, np.arange(len(x)), 3)


@pytest.mark.filterwarnings("ignore:A column-vector y")
@pytest.mark.parametrize("outputs", [1, 2])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (PrincipalComponentRegression(), make_pipeline(PCA(12), LinearRegression())),
        (SupportVectorRegression(), MultiOutputRegressor(SVR(C=10))),
        (RandomForest(trees=5), RandomForestRegressor(5, random_state=3)),
        (RandomForest(5, feature_share=1), RandomForestRegressor(5, random_state=3)),
        (
            RandomForest(5, max_depth=2, min_leaf_samples=4, feature_share=0.3),
            RandomForestRegressor(
                5, max_depth=2, min_samples_leaf=4, max_features=0.3, random_state=3
            ),
        ),
    ],
)
def test_it_predicts_as_scikit_learn_does(ours, theirs, outputs):
    y = Y[:, :outputs]
    expected = theirs.fit(X, y).predict(NEW).reshape(len(NEW), outputs)
    np.testing.assert_allclose(ours.predict(fitted(ours, y=y), NEW), expected, atol=1e-9)


@pytest.mark.parametrize(
    "estimator", [PrincipalComponentRegression(), SupportVectorRegression(), RandomForest(3)]
)
def test_cells_that_are_all_alike_give_their_label(estimator):
    state = fitted(estimator, np.zeros((4, 16)), np.full((4, 1), 0.5))
    np.testing.assert_allclose(estimator.predict(state, NEW), 0.5)


def test_more_components_than_three_cells_have_add_nothing():
    two, twelve = (fitted(PrincipalComponentRegression(n), X[:3], Y[:3]) for n in (2, 12))
    np.testing.assert_array_equal(two["weight"], twelve["weight"])


def test_a_damaged_forest_is_refused_and_does_not_hang():
    state = fitted(RandomForest(1))
    state["children"][0] = 0
    with pytest.raises(UserError, match="damaged"):
        RandomForest(1).predict(state, NEW)
