"""The committed boards across labs, and an outsider's way onto them."""

import json
from itertools import pairwise

import pandas as pd
import pytest

from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.submission import export_split

RESULTS = shipped_results()


def line_of(lines, model):
    return next(line for line in lines if line.model == model)


def folds_of(board, data):
    folder = RESULTS / board / data
    cells = pd.read_csv(folder / "cells.csv", keep_default_na=False)
    return pd.read_csv(folder / "split.csv").merge(cells), cells


def is_shared(split, column):
    return split.groupby(["fold", column])["part"].nunique().max() > 1


def test_no_fold_shares_a_protocol_where_a_set_has_several():
    for data in load_board("every_lab").data_sets:
        split, cells = folds_of("every_lab", data)
        assert is_shared(split, "protocol") == (cells["protocol"].nunique() == 1), data


@pytest.mark.parametrize("board", ["new_lab", "few_cells"])
def test_no_lab_trains_for_its_own_test(board):
    for data in load_board(board).data_sets:
        split, _ = folds_of(board, data)
        assert split["fold"].nunique() == 12
        assert not is_shared(split, "lab")


@pytest.mark.slow
def test_the_pooled_score_is_the_mean_of_the_labs_own(committed):
    tables = [
        pd.read_csv(path).merge(pd.read_csv(path.with_name("cells.csv"))).dropna(subset="truth")
        for path in RESULTS.glob("every_lab/*/straight_line.csv")
    ]
    table = pd.concat(tables, ignore_index=True)
    by_lab = (100 * (table["prediction"] / table["truth"] - 1).abs()).groupby(table["lab"]).mean()
    pooled = committed("every_lab")["labs"]
    line = line_of(pooled, "straight_line")
    assert len(by_lab) == 12
    assert line.lab_scores() == pytest.approx(by_lab.to_dict())
    assert line.scores["mape"] == pytest.approx(by_lab.mean())
    assert all(one.scores["mape"] <= next_.scores["mape"] for one, next_ in pairwise(pooled))
    assert "pls" not in [line.model for line in pooled]


@pytest.mark.slow
def test_the_export_gives_the_references_and_asks_for_none_of_them():
    split = export_split(load_board("few_cells"), RESULTS)
    given = split[split["part"] == "reference"].drop(columns="references")
    wanted = split[split["references"].notna()].drop(columns="place")
    assert wanted["cycle_life"].isna().all()
    assert set(given.groupby(["data", "fold", "draw"]).size()) == {8}
    both = wanted.merge(given, on=["data", "fold", "draw", "cell"])
    assert set(both["place"] - both["references"]) == set(range(1, 8))


@pytest.fixture
def score(command):
    def run(table, board, *parts):
        table.to_csv("mine.csv", index=False)
        flags = [word for part in parts for word in ("--part", part)]
        status, output, errors = command("score", "mine.csv", "--board", board, "--json", *flags)
        return errors if status else json.loads(output)

    return run


@pytest.mark.slow
def test_one_moment_is_scored_with_its_intervals_and_labs(score, committed):
    line = line_of(committed("new_lab")["half"], "general")
    mine = line.samples[["cell", "cycle", "prediction", "lower", "upper"]].assign(part="test")
    scored = score(mine, "new_lab", "half")["half"]
    assert (scored["rank"], scored["ranked_by"], scored["resampled"]) == (line.rank, "mape", "lab")
    assert scored["by_lab"] == pytest.approx(line.lab_scores())
    assert scored["interval_score"] == pytest.approx(line.interval_scores["interval_score"])

    assert "later cycles" in score(mine, "new_lab", "quarter")
    hard_one_left_out = mine.assign(upper=mine["upper"].where(mine["cell"] != "hust/1-1"))
    assert "which others have: hust/1-1 of half." in score(hard_one_left_out, "new_lab", "half")
