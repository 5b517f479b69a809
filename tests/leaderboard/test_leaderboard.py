import json
import re
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from battbench.data.provenance import data_digest
from battbench.evaluation.statistics import (
    cannot_be_told_apart,
    percentile_interval,
    resampled_errors,
)
from battbench.leaderboard.boards import load_board, load_boards
from battbench.leaderboard.jobs import cells_of
from battbench.leaderboard.results import read_provenance, read_row, shipped_results
from battbench.leaderboard.running import row_config, run_rows
from battbench.leaderboard.staleness import row_digest
from battbench.runs import catalog

RESULTS = shipped_results()


def row_of(board, model):
    return next(row for row in load_board(board).rows if row.model == model)


def submission(board="early_life", model="variance"):
    stored = (read_row(RESULTS, row) for row in load_board(board).rows if row.entry == model)
    return next(stored).lives[["part", "cell", "cycle", "prediction"]]


@pytest.mark.slow
def test_the_committed_tables_match_the_predictions(command):
    status, _, errors = command("leaderboard", "--check")
    assert status == 0, errors


@pytest.mark.slow
def test_the_check_fails_when_a_prediction_changes(command, tmp_path):
    shutil.copytree(RESULTS.parent, tmp_path / "copy")
    for row, column, cycles in [
        ("early_life/matr/flagship", "prediction", 300),
        ("new_protocols/matr/pls", "prediction", 0.01),
        ("few_cells/half/general", "with_8/4/prediction", 0.1),
    ]:
        path = tmp_path / f"copy/results/{row}.csv"
        table = pd.read_csv(path, dtype=str)
        place = table[column].last_valid_index()
        table.loc[place, column] = f"{float(table.loc[place, column]) + cycles:.2f}"
        table.to_csv(path, index=False)
    status, _, errors = command("leaderboard", "--check", "--folder", "copy")
    assert status == 1
    pages = set(re.findall(r"(\w+)\.md differs", errors)) - {"papers"}
    assert pages == {"README", "early_life", "new_protocols", "few_cells"}


def test_every_model_has_a_row_of_real_cells_or_a_reason():
    for board in (board for board in load_boards() if not board.experiments):
        assert "simulated" not in board.data_sets
        assert {row.model for row in board.rows} | set(board.left_out) == set(
            catalog.options("model")
        )
        assert all(board.left_out.values())


@pytest.mark.slow
def test_no_committed_row_is_missing_or_stale():
    rows = [row for board in load_boards() for row in board.rows]
    recorded = {row: read_provenance(RESULTS, row).get("row_digest") for row in rows}
    assert [row.name for row in rows if recorded[row] != row_digest(row_config(row))] == []


def test_every_committed_row_is_from_a_clean_commit():
    ran = {
        path.relative_to(RESULTS).as_posix(): facts.get("commit")
        for path in RESULTS.glob("*/*/*.json")
        if "unfed" not in (facts := json.loads(path.read_text(encoding="utf-8")))
    }
    assert len(ran) > 500
    edited = {name for name, commit in ran.items() if not re.fullmatch("[0-9a-f]{40}", str(commit))}
    assert edited == set()


@pytest.mark.slow
@pytest.mark.usefixtures("real")
def test_every_committed_row_was_run_on_todays_cells():
    recorded = {}
    for row in (row for board in load_boards() for row in board.rows if not row.experiments):
        data = tuple(word for word in row.overrides if word.startswith(("data=", "+data.")))
        recorded.setdefault(data, (row, set()))[1].add(read_provenance(RESULTS, row)["data_digest"])
    for data, (row, digests) in recorded.items():
        assert digests == {data_digest(cells_of(row_config(row)))}, data


def test_the_bootstrap_resamples_whole_cells_and_pairs_models():
    rng, cells, truth = np.random.default_rng(0), np.arange(100), np.full(100, 1000.0)
    errors = rng.normal(0, 50, 100)
    draws = resampled_errors(cells, truth, truth + errors)
    assert np.ptp(percentile_interval(draws["mae"])) == pytest.approx(
        3.92 * np.abs(errors).std() / 10, rel=0.1
    )
    tenfold = resampled_errors(
        *(np.repeat(values, 10) for values in (cells, truth, truth + errors))
    )
    np.testing.assert_allclose(tenfold["rmse"], draws["rmse"])
    a_little_worse, as_good = (
        resampled_errors(cells, truth, truth + e) for e in (1.02 * errors, errors[::-1])
    )
    with pytest.deprecated_call():
        assert not cannot_be_told_apart(a_little_worse["rmse"], draws["rmse"])
        assert cannot_be_told_apart(as_good["rmse"], draws["rmse"])


@pytest.mark.parametrize(
    "board",
    [
        pytest.param(name, marks=pytest.mark.slow if name != "first_cycle" else ())
        for name in catalog.options("board")
        if name != "fade_curve"  # It takes curves: see test_fade_curve.py.
    ],
)
def test_a_rows_answers_to_the_export_score_as_the_row_does(command, committed, board):
    is_of_conditions = bool(load_board(board).experiments)
    usual = (
        "whatif" if is_of_conditions else "general" if load_board(board).samples_of else "flagship"
    )
    model = {"curves_across_labs": "variance", "whole_cycles": "deep_cnn"}.get(board, usual)
    own = {p: next(x for x in lines if x.model == model) for p, lines in committed(board).items()}
    tables = [line.samples.assign(part=part) for part, line in own.items() if line.stored]
    command("export", "--board", board, "--output", "split.csv")
    asked = pd.read_csv("split.csv", dtype={"cell": str}).query(
        "part not in ['train', 'reference']"
    )
    answers = pd.concat(tables).filter(["part", "cell", "cycle", "draw", "prediction"])
    asked.merge(answers, how="left").to_csv("mine.csv", index=False)
    scored = json.loads(command("score", "mine.csv", "--board", board, "--json")[1])
    assert scored.keys() == own.keys()
    for part, line in own.items():
        assert scored[part]["rmse"] == pytest.approx(line.scores["rmse"])
        assert (scored[part]["n"], scored[part]["rank"]) == (len(line.samples), line.rank)
        interval = scored[part]["intervals"]["rmse"] or (np.nan, np.nan)
        assert interval == pytest.approx(line.interval("rmse"), nan_ok=True)
        assert scored[part]["with_leader"] == line.with_leader
        assert scored[part]["can_rank"] == line.can_rank
        has_labs = (
            board in ("new_lab", "few_cells", "running_test", "curves_across_labs")
            or part == "labs"
        )
        has_labs |= is_of_conditions
        assert scored[part]["resampled"] == ("lab" if has_labs else "protocol")


@pytest.mark.parametrize(
    "saved", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "encoding": "utf-16"}]
)
def test_two_columns_are_enough_however_they_are_saved(command, saved):
    table = submission()[["prediction", "cell"]].rename(columns={"cell": " Cell"})
    table.sample(frac=1, random_state=0).to_csv("mine.csv", index=False, **saved)
    scored = json.loads(command("score", "mine.csv", "--board", "early_life", "--json")[1])
    assert [round(scored[part]["rmse"]) for part in ("primary", "secondary", "attia")] == [
        138,
        196,
        221,
    ]


def test_missing_unknown_and_repeated_cells_are_named(command):
    table = submission()[["cell", "prediction"]].astype(str).set_index("cell")
    table.loc["b3c0"], table.loc["b9c9"] = "soon", "1"
    pd.concat([table.drop("b1c0"), table.loc[["b4c1"]]]).to_csv("mine.csv")
    status, output, errors = command("score", "mine.csv", "--board", "early_life", "--json")
    assert (status, output) == (2, "")
    for line in (
        "Unknown: b9c9.",
        "Repeated: b4c1.",
        "Missing: b1c0.",
        "Not a finite number: b3c0.",
    ):
        assert line in errors


def test_grouped_thousands_units_and_totals(command):
    table = submission()[["cell", "prediction"]]
    table.to_csv("plain.csv", index=False)
    rows = table.assign(prediction=table["prediction"].map("{:,.2f}".format)).values.tolist()
    dressed = pd.DataFrame([["", "(cycles)"], *rows, ["Total", "9"]], columns=table.columns)
    dressed.to_csv("dressed.csv", index=False)
    plain, other = (
        command("score", name, "--board", "early_life", "--json")[:2]
        for name in ("plain.csv", "dressed.csv")
    )
    assert plain == other
    assert plain[0] == 0


def test_a_negative_life_is_named(command):
    table = submission().set_index("cell")
    table.to_csv("mine.csv")
    assert "negative" not in command("score", "mine.csv", "--board", "early_life")[2]
    table.loc["b3c0", "prediction"] = -12.0
    table.to_csv("mine.csv")
    status, _, errors = command("score", "mine.csv", "--board", "early_life", "--json")
    assert status == 0
    assert re.search(r"negative.*b3c0", errors, re.DOTALL)


def test_predictions_from_later_cycles_are_refused(command):
    submission().assign(cycle=150).to_csv("mine.csv", index=False)
    assert "later cycles" in command("score", "mine.csv", "--board", "early_life")[2]


def test_the_export_lists_the_split_and_no_test_life(command):
    command("export", "--board", "early_life", "--output", "split.csv")
    split = pd.read_csv("split.csv")
    assert split["part"].value_counts().to_dict() == {
        "train": 41,
        "primary": 42,
        "secondary": 40,
        "attia": 45,
    }
    assert (split["cycle_life"].notna() == (split["part"] == "train")).all()


@pytest.mark.slow
@pytest.mark.usefixtures("real")
def test_a_recorded_command_gives_the_committed_predictions(command):
    stored = read_row(RESULTS, row_of("early_life", "flagship"))
    command(*shlex.split(stored.provenance["command"])[1:], "hydra.run.dir=out")
    again = pd.read_csv("out/predictions.csv").query(
        "seed == 'all' and output == 'cycle_life' and part != 'train'"
    )
    columns = ["prediction", "lower", "upper"]
    np.testing.assert_allclose(again[columns], stored.lives[columns], rtol=1e-3)
    scored = json.loads(
        command("score", "out/predictions.csv", "--board", "early_life", "--json")[1]
    )
    assert scored["attia"]["n"] == 45


@pytest.mark.slow
@pytest.mark.usefixtures("real")
def test_only_missing_or_stale_rows_are_run_and_a_failure_stops_no_other(tmp_path, capsys):
    mean = row_of("other_chemistry", "mean")
    broken = replace(mean, model="broken", overrides=(*mean.overrides, "observe=9999"))
    changed = replace(mean, overrides=(*mean.overrides, "split.seed=1"))
    assert run_rows([broken, mean], tmp_path) == [broken.name]
    pd.testing.assert_frame_equal(read_row(tmp_path, mean).lives, read_row(RESULTS, mean).lives)
    cells = "other_chemistry/tongji/cells.csv"
    assert (tmp_path / cells).read_text() == (RESULTS / cells).read_text()
    for row, due in ((mean, 0), (changed, 1)):
        capsys.readouterr()
        run_rows([row], tmp_path)
        assert f"{due} are to run" in capsys.readouterr().err


def test_a_file_that_shows_it_trained_on_test_cells_is_refused(command):
    table = submission().assign(fold=0)
    table.loc[0, "part"] = "train"
    pd.concat([table, submission().iloc[:1].assign(fold=1)]).to_csv("mine.csv", index=False)
    assert "trained on b1c0" in command("score", "mine.csv", "--board", "early_life")[2]


@pytest.mark.parametrize("page", ["README.md", "papers.md", "boards/early_life.md"])
def test_someone_elses_page_is_not_replaced(command, tmp_path, page):
    (tmp_path / "boards").mkdir()
    (tmp_path / page).write_text("mine")
    assert command("leaderboard", "--folder", tmp_path)[0] == 2
    assert (tmp_path / page).read_text() == "mine"
