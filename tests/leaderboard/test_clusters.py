"""What a board resamples, from its `cells.csv`."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

from battbench.errors import UserError
from battbench.evaluation.metrics import score
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.publishing import publish
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import standings

BOARD = load_board("other_chemistry")
BOARD = replace(BOARD, rows=tuple(row for row in BOARD.rows if row.model in ("mean", "xgboost")))


@pytest.fixture
def results(tmp_path):
    shutil.copytree(shipped_results() / BOARD.name, tmp_path / "boards/results" / BOARD.name)
    return tmp_path / "boards/results"


def cells_file(results):
    return results / BOARD.name / "tongji/cells.csv"


def rewrite(results, **columns):
    cells = pd.read_csv(cells_file(results)).assign(**columns)
    cells.to_csv(cells_file(results), index=False)
    return cells


def leader(results):
    return standings(BOARD, results)["test"][0]


def test_one_labs_cells_are_resampled_by_protocol(results):
    by_protocol = leader(results)
    rewrite(results, protocol="")
    by_cell = leader(results)
    assert (by_protocol.unit, by_protocol.cluster_count) == ("protocol", 4)
    assert (by_cell.unit, by_cell.cluster_count) == ("cell", 47)
    assert by_protocol.interval("rmse")[1] > 2 * by_cell.interval("rmse")[1]


def test_cells_without_a_protocol_are_not_twins(results):
    rewrite(results, protocol=lambda cells: cells["protocol"].replace("CY45-05_1", ""))
    assert leader(results).cluster_count > 4


def test_several_labs_are_resampled_by_lab_and_scored_as_a_run_scores_them(results):
    cells = rewrite(results, lab=lambda cells: [f"lab {min(n % 9, 4)}" for n in cells.index])
    line = leader(results)
    assert (line.unit, line.cluster_count) == ("lab", 5)
    run = line.samples.assign(seed="all", output="cycle_life")
    expected = score(run, cells.set_index("cell")["lab"].to_dict())["test"]["cycle_life"]
    shown = line.scores | line.interval_scores | {"labs": 5}
    assert {name: shown[name] for name in expected["lab_mean"]} == pytest.approx(
        expected["lab_mean"]
    )
    assert shown["widest"] == expected["widest"]
    assert line.estimates["rmse"].value == pytest.approx(shown["rmse"])


def test_two_labs_give_bare_scores_and_say_why(results, command, monkeypatch):
    rewrite(results, lab=lambda cells: [f"lab {n % 2}" for n in cells.index])
    publish([BOARD], results.parent)
    page = (results.parent / "boards" / f"{BOARD.name}.md").read_text(encoding="utf-8")
    assert "47 cells of 2 labs. Too few labs" in page
    assert "cannot rank models: it has 2 labs" in page
    assert not [text for text in ("&nbsp;(", "nan", "Clearly") if text in page]

    monkeypatch.setattr("battbench.commands.score.results_of", lambda _: results)
    leader(results).samples[["cell", "prediction"]].to_csv("mine.csv", index=False)
    assert "Too few labs" in command("score", "mine.csv", "--board", BOARD.name)[1]
    scored = json.loads(command("score", "mine.csv", "--board", BOARD.name, "--json")[1])["test"]
    assert (scored["resampled"], scored["clusters"], scored["intervals"]["rmse"]) == (
        "lab",
        2,
        None,
    )


def test_results_that_list_no_cells_borrow_the_packages(results):
    listed = leader(results).interval("rmse")
    cells_file(results).unlink()
    assert leader(results).interval("rmse") == listed


@pytest.mark.parametrize("text", ["", "cell\na\n", "cell,lab,protocol\na,b,c\n"])
def test_a_damaged_list_of_cells_is_named(results, text):
    cells_file(results).write_text(text)
    with pytest.raises(UserError, match=r"cells\.csv"):
        leader(results)
