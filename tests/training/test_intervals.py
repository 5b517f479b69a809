"""Members and folds are averaged, and intervals are as wide as their formulas say."""

import numpy as np
import pytest

import battbench
from battbench.evaluation.conformal import Residuals, cv_plus
from battbench.evaluation.splits import Split
from battbench.training.intervals import DROPOUT_PASSES, dropout_spread
from battbench.training.samples import collect
from tests.small import OBSERVE, small_run


def geometric_mean(values):
    return np.exp(np.mean(np.log(values), axis=0))


def seen(predictor, cells):
    return collect(predictor.method.seen_input, cells, lambda _: np.array([OBSERVE]))


@pytest.fixture(scope="module")
def with_dropout(cells):
    settings = {"model.dropout": 0.3, "model.hidden": [8], "interval.method": "trained_dropout"}
    return small_run("feature_mlp", cells, **settings)


def test_the_answer_is_the_mean_of_the_members_in_log_cycles(with_dropout):
    lives = with_dropout.predictions.pivot(index="cell", columns="seed", values="prediction")
    assert not np.allclose(lives["0"], lives["1"], rtol=1e-3)
    np.testing.assert_allclose(lives["all"], geometric_mean([lives["0"], lives["1"]]))


def test_a_dropout_interval_leaves_five_percent_on_each_side(with_dropout, cells):
    predictor = with_dropout.predictors[0]
    samples = seen(predictor, cells[:3])
    answers = predictor.predict(samples)[0].query("seed == 'all'")
    spread = dropout_spread(predictor.ensemble, samples.x, samples.anchors, 0.3, DROPOUT_PASSES)
    for bound, side in (("lower", -1), ("upper", 1)):
        deviations = np.log(answers[bound] / answers["prediction"]) / spread["cycle_life"]
        np.testing.assert_allclose(deviations, side * 1.6449, rtol=1e-4)


def test_a_forecast_is_the_mean_of_the_folds_in_log_cycles(cells):
    folds = small_run("variance", cells, split="kfold").predictors
    each = [battbench.predict(cells[0], [fold], observe=OBSERVE) for fold in folds]
    together = battbench.predict(cells[0], folds, observe=OBSERVE)
    for name in ("predicted_cycle_life", "upper"):
        values = [getattr(forecast, name) for forecast in each]
        assert getattr(together, name) == pytest.approx(geometric_mean(values))
        assert getattr(together, name) != pytest.approx(values[0], rel=1e-4)


def test_intervals_are_calibrated_by_errors_on_cells_that_a_model_did_not_see(cells):
    dead = [cell for cell in cells if not cell.censored]
    (predictor,) = small_run("mean", dead, split="none", window={}).predictors
    residuals, lives = predictor.calibration.residuals, np.log([cell.cycle_life for cell in dead])
    centres = [
        np.log(fold.predict(seen(predictor, dead[:1]))["cycle_life"].item())
        for fold in predictor.calibration.folds
    ]
    expected = []
    for fold in Split("kfold", 2)(dead):
        held = np.array([cell in fold.test["test"] for cell in dead])
        assert centres.pop(0) == pytest.approx(lives[~held].mean())
        expected += np.abs(lives[held] - lives[~held].mean()).tolist()
    once_a_cell = residuals.near("cycle_life", OBSERVE)
    np.testing.assert_allclose(
        np.sort(residuals.errors["cycle_life"][once_a_cell]), np.sort(expected)
    )


def test_cv_plus_puts_each_error_around_the_model_that_made_it():
    fold = np.array([0] * 8 + [1])
    residuals = Residuals(np.arange(9), fold, np.full(9, 50.0), {"cycle_life": np.full(9, 0.1)})
    models = [{"cycle_life": np.array([life])} for life in (500.0, 800.0)]
    bounds = cv_plus(residuals, models, "cycle_life", np.array([50.0]))
    np.testing.assert_allclose(np.ravel(bounds), [500 * np.exp(-0.1), 800 * np.exp(0.1)])
