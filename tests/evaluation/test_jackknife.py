"""Intervals and paired tests over clusters, on simulated errors and on numbers checked by hand."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from battbench.evaluation.jackknife import estimate_errors, estimate_mean_errors, mean_of

STUDY = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/interval_coverage.py"))
coverage, SIZES = STUDY["coverage"], STUDY["CLUSTER_SIZES"]


def rmse(clusters, errors, estimate=estimate_errors):
    truth = np.full(len(clusters), 1000.0)
    return estimate(np.array(list(clusters)), truth, truth + np.array(errors))["rmse"]


@pytest.mark.parametrize("name", SIZES)
@pytest.mark.parametrize("method", ["jackknife", "paired"])
def test_intervals_and_tests_are_right_about_95_times_in_100(name, method):
    assert 0.915 <= coverage(SIZES[name], method, labs="labs" in name, trials=600) <= 0.985


@pytest.mark.parametrize("units", ["cells", "clusters"])
def test_a_bootstrap_covers_too_little_with_few_clusters(units):
    assert coverage([5] * 6, units, trials=100) < 0.88


def test_an_interval_by_hand():
    # Without a, b or c, the mean squares are 6.5, 5 and 2.5; with all, 14 / 3.
    error = np.sqrt(np.sum(np.log(np.array([6.5, 5, 2.5]) / (14 / 3)) ** 2)) / 2
    expected = np.sqrt(14 / 3) * np.exp(stats.t.interval(0.95, 2, scale=error))
    assert rmse("abc", [1, -2, 3]).interval() == pytest.approx(expected)


def test_copies_of_a_cell_add_no_certainty():
    errors = [10, -40, 25, 70, -5]
    copied = rmse(np.repeat(list("abcde"), 10), np.repeat(errors, 10))
    assert copied.interval() == pytest.approx(rmse("abcde", errors).interval())


def test_a_small_steady_gap_is_clear_and_a_larger_erratic_one_is_not():
    errors = np.array([10, -40, 25, 70, -5])
    own = rmse("abcde", errors)
    assert own.is_clearly_below(rmse("abcde", 1.02 * errors))
    assert not rmse("abcde", 1.02 * errors).is_clearly_below(own)
    assert not own.is_clearly_below(rmse("abcde", 1.5 * errors[::-1]))
    assert not own.is_clearly_below(own)


def test_a_perfect_answer_wins():
    perfect = rmse("abcde", [0] * 5)
    assert perfect.interval() == (0, 0)
    assert perfect.is_clearly_below(rmse("abcde", [10, -40, 25, 70, -5]))


@pytest.mark.parametrize("clusters", ["a" * 12, "ab" * 6, "a" * 10 + "bc"])
def test_too_few_clusters_give_no_interval_and_no_verdict(clusters):
    own = rmse(clusters, np.arange(12))
    assert np.isnan(own.interval()).all()
    assert not own.is_clearly_below(rmse(clusters, 9 * np.arange(12)))


def test_labs_weigh_alike():
    by_lab = rmse("aaaaaaaabc", [10] * 8 + [20, 60], estimate_mean_errors)
    assert by_lab.value == pytest.approx(30)
    assert by_lab.left_out[0] == pytest.approx([40, 35, 15])
    assert by_lab.has_interval


def test_the_interval_of_a_mean_over_test_sets_holds_about_95_times_in_100():
    rng, held = np.random.default_rng(0), []
    sets = [np.repeat(np.arange(count), 5) for count in (6, 9, 20)]
    for _ in range(600):
        estimates = [
            rmse(clusters, scale * STUDY["simulated_errors"](rng, clusters, heavy=False))
            for scale, clusters in zip((1, 2, 3), sets, strict=True)
        ]
        low, high = mean_of(estimates).interval()
        held.append(low <= 2 * STUDY["RMSE"] <= high)
    assert 0.915 <= np.mean(held) <= 0.985
