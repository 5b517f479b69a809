"""`tests/commands/test_sweeps.py` has the searches that run for real."""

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
