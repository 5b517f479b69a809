"""How the rows of the boards across labs are run and stored, on simulated labs."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from battbench.leaderboard import worker
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.clusters import store_cells
from battbench.leaderboard.contents import board_content
from battbench.leaderboard.jobs import Job, row_config
from battbench.leaderboard.results import read_provenance, read_row
from battbench.leaderboard.splits import read_references
from battbench.leaderboard.standings import standings
from battbench.models.stretched_reference import StretchedReference
from battbench.runs.configured import run_config
from tests.fades import fading, stopped

ANSWER = ["prediction", "lower", "upper"]


@pytest.fixture(scope="module")
def labs():
    """Three labs with a shape each, and a cell that is still alive."""
    cells = [
        fading(f"{lab}{n}", 200 + 17 * n, shape, every, noise=3e-4, lab=lab)
        for lab, shape, every in [("a", "knee", 1), ("b", "line", 40), ("c", "root", 1)]
        for n in range(6)
    ]
    return [stopped(cells[0], 190), *cells[1:]]


@pytest.fixture
def run_board(labs, tmp_path, monkeypatch):
    """Runs some entries of a board on the simulated labs, and returns the board of just those."""
    monkeypatch.setattr(worker, "cells_of", lambda _: labs)

    def run(name, data, entries, **changes):
        board = load_board(name)
        rows = [replace(r, **changes) for r in board.rows if r.entry in entries and r.data in data]
        facts = {"seeds": [0], "tuning_trials": 0}
        jobs = [Job(row, row_config(row), facts | {"command": row.command}) for row in rows]
        for job in jobs:
            store_cells(tmp_path, job.row, labs, job.config["observe"] == "running")
        assert not [outcome for outcome in worker.run_jobs(jobs, tmp_path) if outcome.failed]
        return replace(board, rows=tuple(rows))

    return run


@pytest.mark.parametrize("entry", ["stretched_reference", "ridge+capacity"])
def test_a_row_of_draws_holds_what_each_run_of_its_sweep_gives(run_board, labs, tmp_path, entry):
    board = run_board("few_cells", ["half"], [entry], references=(1, 3), draws=2, lists_split=True)
    (row,) = board.rows
    assert row.command.endswith(" references=1,3 ++split.seed=0,1")
    stored = read_row(tmp_path, row).lives.query("part == 'with_3' and draw == 1")

    config = row_config(replace(row, overrides=(*row.overrides, "references=3", "++split.seed=1")))
    alone = run_config(config, labs).predictions
    alone = alone.query("seed == 'all' and output == 'cycle_life' and part == 'test'")
    columns = ["cycle", "fold", "truth", *ANSWER]
    pd.testing.assert_frame_equal(
        *(own.dropna(subset="truth").set_index("cell")[columns] for own in (stored, alone)),
        check_dtype=False,
        atol=0.051,
    )
    given = read_references(tmp_path, board, "half").query("draw == 1")["cell"]
    assert set(given) == {cell.id for cell in labs} - set(alone["cell"])


def test_a_forecaster_is_fitted_once_for_all_moments(run_board, labs, tmp_path, monkeypatch):
    fits, learn = [], StretchedReference.learn
    monkeypatch.setattr(StretchedReference, "learn", lambda *given: fits.append(1) or learn(*given))
    board = run_board("new_lab", ["quarter", "half"], ["stretched_reference"])
    shared = len(fits)

    alone = run_config(row_config(board.rows[1]), labs).predictions
    assert len(fits) == 2 * shared
    alone = alone.query("seed == 'all' and output == 'cycle_life' and part == 'test'")
    stored = read_row(tmp_path, board.rows[1]).lives
    np.testing.assert_allclose(stored[ANSWER], alone[ANSWER], atol=0.0051)


def test_a_model_that_cannot_be_fed_is_listed_with_the_reason(run_board, tmp_path):
    board = run_board("new_lab", ["half"], ["pls", "svm", "straight_line"])
    assert read_row(tmp_path, board.rows[0]) is None
    assert read_provenance(tmp_path, board.rows[0])["format_version"] == 2
    content = board_content(board, standings(board, tmp_path), tmp_path)
    ((reason, models, _),) = content["unfed"]
    assert reason.startswith("Its input needs discharge Q(V) curves, which these cells lack.")
    assert (models, content["not_run"]) == (["pls", "svm"], [])


def test_rows_are_scored_on_the_same_cells_or_not_at_all(run_board, tmp_path):
    board = run_board("new_lab", ["half"], ["mean", "protocol", "straight_line"])

    def drop(model, cell):
        path = tmp_path / f"new_lab/half/{model}.csv"
        pd.read_csv(path).query(f"cell != '{cell}'").to_csv(path, index=False)

    drop("straight_line", "b1")
    drop("protocol", "c1")
    parts = standings(board, tmp_path)
    assert {line.model: len(line.samples) for line in parts["test"]} == {
        "mean": 16,
        "straight_line": 16,
    }
    ((reason, models, _),) = board_content(board, parts, tmp_path)["unfed"]
    assert "cannot see all" in reason
    assert models == ["protocol"]


def test_a_censored_cell_that_outlived_its_interval_is_a_miss_in_a_running_test(
    run_board, tmp_path
):
    board = run_board("running_test", ["at_55"], ["straight_line"])
    path = tmp_path / "running_test/at_55/straight_line.csv"

    def coverage_of_first_lab(upper_of_censored):
        table = pd.read_csv(path).assign(lower=1.0, upper=1e4)
        table.loc[table["cell"] == "a0", "upper"] = upper_of_censored
        table.to_csv(path, index=False)
        ((line,),) = standings(board, tmp_path).values()
        return line.interval_scores_of(line.by_lab["a"])["coverage"]

    assert (coverage_of_first_lab(189), coverage_of_first_lab(191)) == (5 / 6, 1)
