"""Ranks and verdicts, on errors that are made up."""

import numpy as np
import pandas as pd
import pytest

from battbench.errors import UserError
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.standings import Line, better_than, ranked

ERRORS = np.array([10.0, -40, 25, 70, -5])


def line(model, errors):
    cells = list("abcde")[: len(errors)]
    samples = pd.DataFrame({"cell": cells, "fold": 0, "truth": 1000.0, "prediction": 1000 + errors})
    return Line(model, samples)


def test_a_row_that_leaves_out_the_hard_cells_is_not_ranked():
    with pytest.raises(UserError, match="different samples"):
        ranked(load_board("early_life"), [line("all", ERRORS), line("easy", ERRORS[:3])])


def test_only_a_steady_gap_beats_a_control():
    control, steady = line("mean", ERRORS), line("steady", 0.95 * ERRORS)
    lucky = line("lucky", 0.8 * ERRORS[::-1])
    assert lucky.score.value < steady.score.value < control.score.value
    assert [one.model for one in better_than("mean", [lucky, steady, control])] == ["steady"]
