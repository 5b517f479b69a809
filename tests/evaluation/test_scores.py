"""Coverage and the bootstrap, on numbers small enough to check by eye."""

import numpy as np
import pandas as pd
import pytest

from battbench.evaluation.metrics import score
from battbench.evaluation.statistics import percentile_interval


def test_a_life_is_covered_only_between_both_bounds():
    table = pd.DataFrame({"cell": list("abcd"), "truth": [80.0, 95, 105, 120], "prediction": 100.0})
    table = table.assign(lower=90.0, upper=110.0, seed="all", part="test", output="cycle_life")
    assert score(table)["test"]["cycle_life"]["coverage"] == 0.5


def test_a_bootstrap_interval_leaves_two_and_a_half_percent_on_each_side():
    assert percentile_interval(np.arange(1001.0)) == pytest.approx((25, 975))


def test_bias_accuracy_and_the_interval_score_by_hand():
    table = pd.DataFrame({"cell": list("abcd"), "truth": [80.0, 100, 100, 140]})
    table = table.assign(prediction=[100.0, 115, 84, 141], lower=90.0, upper=[110.0, 110, 150, 110])
    scores = score(table.assign(seed="all", part="test", output="cycle_life"))["test"]["cycle_life"]
    expected = {"bias": 5, "within_15_percent": 0.5, "width": 30, "widest": 60}
    expected["interval_score"] = 30 + 20 * (10 + 30) / 4
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
