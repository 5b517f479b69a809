"""`bench`, on a board and data sets from outside."""

import json
import os
import shlex
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import battbench
from tests.leaderboard.own_lab import GUESS
from tests.reports.wandb_files import written

QUIET = ["--output", "out", "logger=none"]
BRIEFLY = ["trainer.max_epochs=1", "training.steps_per_epoch=2"]


def files():
    return {path for path in Path().rglob("*") if "__pycache__" not in path.parts}


def facts(row):
    return json.loads(Path(f"out/ours/{row}.json").read_text())


def test_rows_are_what_their_commands_give_and_only_lost_ones_run_again(ours, command):
    before = files()
    status, output, _ = ours("bench", "lines", *QUIET, "--json")
    assert status == 0
    assert {path.parts[0] for path in files() - before} == {"out"}

    command(*shlex.split(facts("south/lines")["command"])[1:], "hydra.run.dir=alone")
    alone = json.loads(Path("alone/metrics.json").read_text())["test"]["cycle_life"]
    (row,) = json.loads(output)["parts"]["south"]
    assert (row["name"], row["mape"]) == ("lines", pytest.approx(alone["mape"], abs=0.01))

    Path("out/ours/north/lines.json").unlink()
    assert "1 rows are up to date, and 1 are to run" in ours("bench", "lines", *QUIET)[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["pls"], "cannot feed pls.\nnorth: Its input needs discharge Q(V)"),
        (["lines", "observe=150"], "observe is 150, not 60"),
        (["lines", "split.seed=3"], "split.seed is 3, not 0"),
        (["lines", "+data.min_life=250"], "data.min_life is 250, not None"),
        (["lines", "--tune"], "nothing to tune"),
        (["lines", "--transfer"], "Only a network"),
        (["lines", "--name", "split"], "cannot name"),
        (["lines", "--data", "west"], "no data set of ours 'west'"),
        (["lines", "hydra/launcher=nowhere"], "nowhere"),
        (["lnes"], "Did you mean 'lines'"),
    ],
)
def test_a_refusal_comes_before_any_file(ours, words, message):
    before = files()
    status, _, errors = ours("bench", *words, *QUIET)
    assert (status, files()) == (2, before)
    assert message in errors


def test_a_models_config_cannot_enlarge_the_boards_budget(ours):
    with Path("conf/model/net.yaml").open("a") as config:
        config.write("tune: {trials: 500}\nsearch: {training: {lr: {low: 0.001, high: 0.1}}}\n")
    status, _, errors = ours("bench", "net", "--tune", *QUIET)
    assert (status, Path("out").exists()) == (2, False)
    assert "sets tune.trials" in errors


def test_transfer_refuses_a_copy_of_the_test_cells_before_it_trains(ours):
    path = Path("conf/data/south.yaml")
    path.write_text(path.read_text().replace(".cells\nlab: south\nshape: knee", ".copy_of_north"))
    status, _, errors = ours("bench", "net", "--transfer", *QUIET, *BRIEFLY)
    assert (status, Path("out").exists()) == (2, False)
    assert "also among those of the other labs" in errors


def test_a_running_test_is_known_by_its_config_however_that_is_spelt(ours):
    Path("conf/board/ours.yaml").write_text(
        "data: {north: {overrides: [split=kfold, split.folds=2, ++observe=running,"
        " ++references=all, +data.count=24, +data.still_running=true]}}"
    )
    assert ours("bench", "mean", *QUIET, "interval.method=none")[0] == 0
    assert pd.read_csv("out/ours/north/cells.csv")["survived"].max() == 340
    with pytest.raises(battbench.UserError, match="references"):
        battbench.arrays(board="ours", input="none", config_dir="conf")


@pytest.mark.parametrize(
    "words", [["--model", "tiny"], ["--board", "first_cycle", "--model", "lstm"]]
)
def test_a_refused_leaderboard_run_leaves_nothing(command, words):
    status, _, errors = command("leaderboard", "--run", "--folder", "boards", *words)
    assert (status, files()) == (2, set())
    assert "battbench bench" in errors


@pytest.mark.slow
def test_an_edit_to_code_that_a_model_imports_runs_it_again_and_tries_are_not_mixed(
    ours, monkeypatch
):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("own_guess.py").write_text(GUESS)

    def bench(factor, *words):
        Path("own_factor.py").write_text(f"FACTOR = {factor}")
        for module in ("own_guess", "own_factor"):
            sys.modules.pop(module, None)
        status, _, errors = ours("bench", "guess", *QUIET, *words)
        assert status == 0, errors
        return pd.read_csv("out/ours/north/guess.csv")["prediction"]

    np.testing.assert_allclose(2 * bench(1), bench(2, "--data", "north"), atol=0.02)
    assert "other settings or code on north than on south" in ours("compare", "out")[2]


@pytest.mark.slow
def test_a_launcher_gives_the_same_rows_and_each_logs_to_wandb(ours):
    ours("bench", "lines", "--output", "here", "logger=none")
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
    assert ours("bench", "lines", "--output", "out", *launcher)[0] == 0
    for row in ("ours/north/lines.csv", "ours/south/lines.csv"):
        assert Path("out", row).read_text() == Path("here", row).read_text()
    assert len(written(Path("out"))) == 2


@pytest.mark.slow
def test_tuning_takes_the_boards_budget(ours):
    words = ["ridge", "input=capacity_features", "--data", "north", "--tune", "tune.folds=2"]
    words += ["interval.method=none"]
    assert ours("bench", *words, *QUIET)[0] == 0
    tuned = facts("north/ridge+tuned")
    assert (tuned["tuning_trials"], len(tuned["tuning"])) == (20, 2)


@pytest.mark.slow
def test_transfer_starts_from_the_other_lab_alone(ours):
    assert ours("bench", "net", "--transfer", *QUIET, *BRIEFLY)[0] == 0
    for lab, other in (("north", "south"), ("south", "north")):
        (run,) = Path(f"out/runs/ours/{lab}").glob("net+transfer-*")
        (start,) = battbench.load_predictors(run / "pretrained")
        assert start.training_cells == [f"{other}/{other}{n}" for n in range(8)]
        tuned = battbench.load_predictors(run)[0]
        assert len(set(tuned.training_cells) - set(start.training_cells)) == 4
        np.testing.assert_array_equal(tuned.ensemble.x_scaler.mean, start.ensemble.x_scaler.mean)


@pytest.mark.slow
def test_the_paragraph_tells_of_a_start_from_the_users_own_run(ours, command):
    words = ["model=net", "data=south", "split=none", "observe=60", "logger=none", *BRIEFLY]
    command("run", "--config-dir", "conf", *words, "hydra.run.dir=start")
    words = ["net", "--data", "north", "finetune.run=start", *BRIEFLY, "--json"]
    assert "trained on other cells" in json.loads(ours("bench", *words, *QUIET)[1])["methods"]


def test_a_method_object_is_benched_from_python(ours):
    method = replace(battbench.method("lines", config_dir="conf"), name="mine")
    settings = {"config_dir": "conf", "data": "north", "logger": "none"}
    found = battbench.bench(method, "ours", "out", interval={"method": "none"}, **settings)
    run = battbench.run(
        method, "north", config_dir="conf", split="protocol", observe=60, **{"split.folds": 2}
    )
    assert found.table[["part", "name"]].values.tolist() == [["north", "mine"]]
    assert found.table["rmse"][0] == pytest.approx(
        run.metrics["test"]["cycle_life"]["rmse"], abs=0.01
    )


@pytest.mark.parametrize("jobs", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_what_a_model_prints_stays_out_of_the_json(ours, jobs):
    code = GUESS.replace("from own_factor import FACTOR", "FACTOR = 1")
    Path("own_loud.py").write_text(code.replace("  lost =", "  print('hi', flush=True); lost ="))
    path = Path("conf/model/guess.yaml")
    path.write_text(path.read_text().replace("own_guess", "own_loud"))
    words = ["bench", "guess", "--board", "ours", "--config-dir", "conf", "--jobs", jobs]
    if jobs == "1":
        output = ours(*words[:2], *QUIET, "--json")[1]
    else:  # Workers write to the process's own output.
        root = str(Path(__file__).parents[2])
        output = subprocess.check_output(
            [sys.executable, "-m", "battbench", *words, *QUIET, "--json"],
            env=os.environ | {"PYTHONPATH": root},
        )
    assert json.loads(output)["against"] == "guess"


def test_a_models_bug_keeps_its_traceback_and_the_status_tells(ours):
    Path("own_bug.py").write_text(GUESS.replace("from own_factor import FACTOR", ""))
    path = Path("conf/model/guess.yaml")
    path.write_text(path.read_text().replace("own_guess", "own_bug"))
    status, _, errors = ours("bench", "guess", *QUIET)
    assert status == 1
    assert "NameError" in errors
