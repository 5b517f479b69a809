"""`tests/commands/test_sweeps.py` has the searches that run for real."""

import re

import pytest

from battbench.training import tuning
from tests.small import small_run


def test_a_search_takes_the_trial_with_the_least_error(cells, monkeypatch):
    tried = []

    def error_of(method, *_):
        tried.append(method.options["penalty"])
        return [3.0, 1.0, 2.0][len(tried) - 1]

    monkeypatch.setattr(tuning, "_cross_validate", error_of)
    result = small_run("ridge", cells, tune="optuna", **{"tune.trials": 3})
    assert len(set(tried)) == 3
    assert result.predictors[0].method.options["penalty"] == tried[1]


def test_with_the_equal_budget_the_given_settings_stand_unless_beaten(cells, monkeypatch):
    tried = []

    def error_of(method, *_):
        tried.append(method.options["penalty"])
        return float(len(tried))

    monkeypatch.setattr(tuning, "_cross_validate", error_of)
    result = small_run("ridge", cells, tune="equal", **{"model.penalty": 7.0, "tune.trials": 3})
    assert tried[0] == 7.0 != tried[1]
    assert result.predictors[0].method.options["penalty"] == 7.0
    assert any("chose the settings as given (3 trials" in note for note in result.notes)


@pytest.mark.parametrize(
    ("split", "metric"), [("kfold", "mape"), ("protocol", "rmse"), ("protocol", "mae")]
)
def test_a_trials_error_is_that_of_a_run_on_the_training_cells(split, metric, cells):
    plain = {"seeds": [0], "interval.method": "none"}
    search = {"tune.trials": 1, "tune.split": split, "tune.metric": metric, "tune.folds": 3}
    tuned = small_run("variance", cells, tune="equal", **plain, **search)
    (claimed,) = re.findall(rf"{metric} (\S+) inside the training cells", " ".join(tuned.notes))

    train = [cell for cell in cells if cell.id in tuned.predictors[0].training_cells]
    assert 0 < len(train) < len(cells)
    inner = small_run("variance", train, split=split, **plain, **{"split.folds": 3})
    assert claimed == f"{inner.metrics['test']['cycle_life'][metric]:.3g}"
