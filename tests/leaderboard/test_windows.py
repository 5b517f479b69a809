import numpy as np
import pytest

from battbench.leaderboard.boards import load_board, load_boards
from battbench.leaderboard.jobs import row_config
from battbench.leaderboard.windows import has_window, window_remark, with_and_without
from battbench.training.method import Method
from tests.small import small_run


@pytest.mark.slow
def test_a_row_is_marked_if_its_composed_config_has_a_window():
    for board in (board for board in load_boards() if not board.experiments):
        rows = (row for row in board.rows if row.model in ("xgboost", "pcr", "knot_cnn"))
        for row in (row for row in rows if row.data == board.data_sets[0]):
            config = row_config(row)
            is_used = config["observe"] not in ("all", "running")
            is_set = bool(config["window"]["before"] or config["window"]["after"])
            assert has_window(row, {}) == (is_used and is_set), row.name


def test_a_window_that_a_search_chose_is_marked():
    (row,) = load_board("early_life").rows_of("variance+tuned")
    assert not has_window(row, {"tuning": ["Tuning fold0 chose window.before=0 window.after=0"]})
    assert has_window(row, {"tuning": ["Tuning fold0 chose window.before=10 window.after=10"]})


@pytest.mark.slow
def test_early_life_has_every_model_of_samples_both_ways(committed):
    board, parts = load_board("early_life"), committed("early_life")
    plain = [row for row in board.rows if not row.version and row.model not in ("mean", "protocol")]
    of_samples = {r.model for r in plain if not Method.from_config(row_config(r)).is_forecaster}
    pairs = {pair["model"]: pair for pair in with_and_without(parts)}
    assert set(pairs) == of_samples - {"flagship", "batlinet"}

    def mean(entry):
        return (
            sum(one.scores["rmse"] for own in parts.values() for one in own if one.model == entry)
            / 3
        )

    for model, without, around in (
        ("pcr", "pcr", "pcr+window"),
        ("xgboost", "xgboost+no_window", "xgboost"),
    ):
        assert pairs[model]["without"].value == pytest.approx(mean(without))
        assert pairs[model]["around"].value == pytest.approx(mean(around))
    remarks = {line.model: window_remark(board, line) for line in parts["primary"]}
    assert (remarks["xgboost"], remarks["xgboost+no_window"], remarks["pcr"]) == ("window", "", "")


def test_a_window_changes_no_answer_of_the_flagship(cells):
    def lives(reach):
        window = {"before": reach, "after": reach, "step": 2}
        table = small_run("flagship", cells, window=window).predictions
        return table.query("part == 'test' and output == 'cycle_life'")["prediction"]

    np.testing.assert_allclose(lives(0), lives(4), rtol=1e-4)
