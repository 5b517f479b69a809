"""Grids, launchers, search and several processes."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import pandas as pd
import pytest

from battbench.commands import sweep
from battbench.models.variance import LeastSquares
from battbench.runs import catalog, run_folder
from battbench.training import tuning
from tests.small import MODELS, SMALL_JOB, small_run

GRID = ["-m", "model=mean,variance,ridge", *SMALL_JOB, "split=holdout"]


def predictions(folder):
    return {path.parent.name: path.read_text() for path in folder.rglob("predictions.csv")}


def in_own_process(folder, *arguments):
    command = [sys.executable, "-m", "battbench", "run", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_an_interrupted_sweep_goes_on_and_ends_like_an_unbroken_one(command, tmp_path, monkeypatch):
    command("run", *GRID, "hydra.sweep.dir=unbroken")
    write_json = run_folder.write_json

    def interrupt_second_job(path, content):
        if "variance" in path.parent.name:
            raise KeyboardInterrupt
        write_json(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(run_folder, "write_json", interrupt_second_job)
        assert command("run", *GRID)[0] == 130
    (finished,) = tmp_path.glob("multirun/*/*/run.json")
    assert len(list(tmp_path.glob("multirun/*/*/metrics.json"))) == 1
    written = finished.stat().st_mtime_ns

    status, output, _ = command("run", *GRID)
    assert (status, output.count("done before")) == (0, 1)
    assert finished.stat().st_mtime_ns == written
    assert predictions(tmp_path / "multirun") == predictions(tmp_path / "unbroken")


def test_a_sweep_skips_only_what_is_finished_in_its_own_folder_with_the_same_config(command):
    job = ["-m", "model=mean", *SMALL_JOB, "hydra.sweep.subdir=0"]
    runs = [[], [], ["split.seed=1"], ["split.seed=1", "hydra.sweep.dir=other"]]
    folder = ["hydra.sweep.dir=first"]
    skipped = ["done before" in command("run", *job, *folder, *extra)[1] for extra in runs]
    assert skipped == [False, True, False, False]


def test_a_failed_job_is_reported_and_the_others_go_on(command, tmp_path, monkeypatch):
    monkeypatch.setattr(LeastSquares, "fit", lambda *_: 1 / 0)
    status, output, errors = command("run", *GRID)
    assert status == 1
    assert (output.count("done"), output.count("failed")) == (2, 1)
    assert "ZeroDivisionError" in errors
    assert len(list(tmp_path.rglob("run.json"))) == 2


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_a_launcher_gives_the_same_results_and_table(command, tmp_path, launcher):
    command("run", *GRID, "hydra.sweep.dir=plain")
    workers = ["hydra.launcher.n_jobs=2"] if launcher == "joblib" else []
    output = in_own_process(tmp_path, *GRID, f"hydra/launcher={launcher}", *workers)
    assert output.count("done") == 3
    assert predictions(tmp_path / "multirun") == predictions(tmp_path / "plain")


STALLING_MODEL = """
import pathlib, sys, time
from battbench.models.mean import Mean

class Stalling(Mean):
    def fit(self, x, y, cells, seed):
        while pathlib.Path("stall").exists() and list(pathlib.Path().glob("killed/*/run.json")):
            print("stalled", file=sys.stderr, flush=True)
            time.sleep(0.1)
        return super().fit(x, y, cells, seed)
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="only there can a worker see that its parent died")
def test_a_killed_sweep_takes_its_workers_along_and_goes_on_when_started_again(tmp_path):
    (tmp_path / "stalling.py").write_text(STALLING_MODEL)
    grid = ["-m", "model=mean", "model._target_=stalling.Stalling", *SMALL_JOB, "split=holdout"]
    grid += ["split.seed=0,1,2,3", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
    in_own_process(tmp_path, *grid, "hydra.sweep.dir=unbroken")

    (tmp_path / "stall").touch()
    command = [sys.executable, "-m", "battbench", "run", *grid, "hydra.sweep.dir=killed"]
    process = subprocess.Popen(
        command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    try:
        assert any("stalled" in line for line in process.stderr)
        process.kill()
        process.communicate(timeout=60)  # The pipe closes only when the last worker has gone.
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    finished = len(list(tmp_path.glob("killed/*/run.json")))
    assert 0 < finished < 4

    (tmp_path / "stall").unlink()
    output = in_own_process(tmp_path, *grid, "hydra.sweep.dir=killed")
    assert output.count("done before") == finished
    assert predictions(tmp_path / "killed") == predictions(tmp_path / "unbroken")


@pytest.mark.slow
def test_two_processes_learn_what_one_does(tmp_path):
    # Without batch norm or dropout, splitting a batch between processes changes nothing.
    job = [
        "model=feature_mlp",
        *SMALL_JOB,
        "split=holdout",
        "interval.method=none",
        "data.cells=11",
    ]
    in_own_process(tmp_path, *job, "hydra.run.dir=one")
    in_own_process(tmp_path, *job, "hydra.run.dir=two", "trainer=ddp", "trainer.accelerator=cpu")
    one, two = (pd.read_csv(tmp_path / name / "predictions.csv") for name in ("one", "two"))
    pd.testing.assert_frame_equal(one, two, rtol=1e-3)
    seen = [
        json.loads((tmp_path / name / "run.json").read_text())["samples_seen"]
        for name in ("one", "two")
    ]
    assert seen[0] == seen[1] > 0


def searched(cells, trials, **overrides):
    settings = {
        "tune": "optuna",
        "tune.trials": trials,
        "tune.folds": 4,
        "interval": {"method": "none"},
    }
    return small_run("ridge", cells, **settings, **overrides)


def test_a_search_prunes_and_resumes_to_the_same_choice(cells, tmp_path, monkeypatch):
    unbroken = searched(cells, 12)
    assert "0 pruned" not in unbroken.notes[-1]
    cross_validate, calls = tuning._cross_validate, []

    def counted(*arguments):
        calls.append(1)
        if len(calls) == 8:
            raise KeyboardInterrupt
        return cross_validate(*arguments)

    monkeypatch.setattr(tuning, "_cross_validate", counted)
    with pytest.raises(KeyboardInterrupt):
        searched(cells, 12, folder=tmp_path)
    resumed = searched(cells, 12, folder=tmp_path)
    assert len(calls) == 13
    assert resumed.notes == unbroken.notes
    assert (
        resumed.predictors[0].method.options["penalty"]
        == unbroken.predictors[0].method.options["penalty"]
        > 0
    )


def test_a_search_never_sees_the_test_cells(cells):
    honest = searched(cells, 6)
    tested = set(honest.lives.query("part == 'test'")["cell"])
    relabelled = [replace(cell, cycle_life=25) if cell.id in tested else cell for cell in cells]
    assert searched(relabelled, 6).notes[-1] == honest.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [name for name in MODELS if "search" in catalog.read("model", name)]
)
def test_every_search_space_can_be_drawn_from(cells, model):
    search = {"tune": "optuna", "tune.trials": 1, "tune.folds": 2, "tune.prune": False}
    result = small_run(model, cells, seeds=[0], interval={"method": "none"}, **search)
    assert "chose" in result.notes[-1]


def test_a_searched_input_is_the_one_that_predicts(cells):
    search = {"window": None, "input": {"reference_cycle": {"choices": [5]}}}
    tuned = small_run("variance", cells, tune="optuna", search=search, **{"tune.trials": 1})
    direct = small_run("variance", cells, input={"reference_cycle": 5})
    pd.testing.assert_frame_equal(tuned.predictions, direct.predictions)


def test_a_sweep_runs_again_after_the_users_own_model_changes(command, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    job = ["run", "-m", "model=mean", "model._target_=edited_model.Own", *SMALL_JOB]
    skipped = []
    for comment in ("one", "one", "two"):
        code = f"from battbench.models.mean import Mean\nclass Own(Mean): ...  # {comment}\n"
        (tmp_path / "edited_model.py").write_text(code)
        skipped.append("done before" in command(*job)[1])
    assert skipped == [False, True, False]


def test_folder_names_are_legal_and_distinct_on_windows(monkeypatch):
    monkeypatch.setattr(sweep, "_FOLDS_CASE", True)
    values = ["a", "A", "a.", "C:\\a", "C:/a", "a?", "a*", '"a"', "a|<>", "[0,1]", "a "]
    names = [sweep.folder_name(f"data.path={value}") for value in values]
    assert len({name.lower().rstrip(". ") for name in names}) == len(values)
    assert not set("".join(names)) & set('<>:"/\\|?* ')
