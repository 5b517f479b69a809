"""Ranks and verdicts, on errors that are made up."""

import numpy as np
import pandas as pd
import pytest

from battbench.errors import UserError
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.gaps import Gap
from battbench.leaderboard.standings import Line, as_shown, better_than, ranked

ERRORS = np.array([10.0, -40, 25, 70, -5])
MANY_ERRORS = np.random.default_rng(0).normal(0, 50, 40)


def line(model, errors, protocols=None):
    cells = np.arange(len(errors))
    samples = pd.DataFrame({"cell": cells, "fold": 0, "truth": 1000.0, "prediction": 1000 + errors})
    if protocols is None:
        return Line(model, samples)
    return Line(model, samples.assign(cluster=protocols), unit="protocol")


def test_a_row_that_leaves_out_the_hard_cells_is_not_ranked():
    with pytest.raises(UserError, match="different samples"):
        ranked(load_board("early_life"), [line("all", ERRORS), line("easy", ERRORS[:3])])


def test_only_a_steady_gap_beats_a_control():
    control, steady = line("mean", ERRORS), line("steady", 0.7 * ERRORS)
    lucky = line("lucky", 0.6 * ERRORS[::-1])
    assert lucky.score.value < steady.score.value < control.score.value
    assert [one.model for one in better_than("mean", [lucky, steady, control])] == ["steady"]


def test_an_erratic_row_is_not_as_good_as_the_leader_and_a_steady_one_is():
    errors = {"best": MANY_ERRORS, "close": 1.1 * MANY_ERRORS, "behind": 1.4 * MANY_ERRORS}
    errors["erratic"] = np.r_[2000, MANY_ERRORS[1:]]
    lines = ranked(load_board("early_life"), [line(*pair) for pair in errors.items()])
    assert [(one.model, one.verdict, one.with_leader) for one in lines] == [
        ("best", "leader", True),
        ("close", "as good as", False),
        ("behind", "clearly worse", False),
        ("erratic", "too noisy to tell", True),
    ]
    assert str(lines[2].to_leader) == "1.40 (1.40–1.40)"


@pytest.mark.parametrize(
    ("gap", "verdict", "text"),
    [
        (Gap(1, 0.8, 1.25), "as good as", "1.00 (0.80–1.25)"),
        (Gap(1.1, 0.96, 1.26), "too noisy to tell", "1.10 (0.96–1.26)"),
        (Gap(0.9, 0.79, 1.02), "too noisy to tell", "0.90 (0.79–1.02)"),
        (Gap(1.13, 1.01, 1.26), "clearly worse", "1.13 (1.01–1.26)"),
        (Gap(0.88, 0.79, 0.99), "clearly better", "0.88 (0.79–0.99)"),
        (Gap(42, 1e-9, 1e12), "too noisy to tell", "42 (0.00–>999)"),
        (Gap(1.0), "not tested", "1.00"),
        (Gap(), "not tested", "–"),
    ],
)
def test_the_verdict_of_an_interval(gap, verdict, text):
    assert (gap.verdict, str(gap)) == (verdict, text)


@pytest.mark.parametrize(
    ("protocols", "lack"),
    [
        (np.arange(20) % 5, ""),
        (np.arange(40) % 4, "4 protocols, and ranking takes 5"),
        (np.arange(19), "19 cells, and ranking takes 20"),
        (np.arange(40).clip(max=5), "most of its samples in one protocol"),
    ],
)
def test_a_small_test_set_has_no_leader_and_no_order(protocols, lack):
    errors = MANY_ERRORS[: len(protocols)]
    rows = [line("b", errors, protocols), line("a", 2 * errors, protocols)]
    lines = as_shown(ranked(load_board("early_life"), rows))
    assert lines[0].too_small == lack
    expected = [("a", ""), ("b", "")] if lack else [("b", "leader"), ("a", "clearly worse")]
    assert [(one.model, one.verdict) for one in lines] == expected
