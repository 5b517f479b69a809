"""A disk that takes no more ends a command with one line. A limit on file sizes stands for it."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from battbench.data.sets.catalogue import load
from battbench.errors import UserError
from battbench.leaderboard.boards import Row
from battbench.leaderboard.running import run_rows
from tests.small import SMALL_JOB

resource = pytest.importorskip("resource")

JOB = ["run", "model=ridge", "split=holdout", *SMALL_JOB]
BATTBENCH = [sys.executable, "-m", "battbench"]


@pytest.fixture(autouse=True)
def _no_bytecode(monkeypatch):
    """Under the limit, Python would keep half of a compiled module, and fail on it ever after."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")


@contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def in_own_process(arguments, folder, size):
    """For what may crash, or starts workers. The cache is in `folder`, and empty."""
    environment = os.environ | {"BATTBENCH_HOME": str(folder / "home")}
    with files_limited_to(size):
        process = subprocess.Popen(
            [*BATTBENCH, *arguments],
            cwd=folder,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
    errors = process.communicate()[1]
    return process.returncode, errors


def assert_one_line(status, errors, name):
    assert status == 2
    (line,) = errors.splitlines()
    assert line.startswith("Error: ")
    assert f"{name} cannot be written" in line
    assert list(Path().rglob("*.partial")) == []


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ([*JOB, "hydra.run.dir=out"], "model"),
        ([*JOB, "tune=optuna", "tune.trials=1"], "database"),
        (["example", "cells"], ".csv"),
        (["leaderboard", "--folder", "boards"], "results"),
        (["check", "mean"], "cells.h5"),
    ],
    ids=["run", "search", "example", "leaderboard", "check"],
)
def test_a_command_names_the_file_and_leaves_no_part_of_it(command, arguments, name):
    load("simulated", cells=16, seed=1, typical_life=70)
    with files_limited_to(20_000):
        status, _, errors = command(*arguments)
    assert_one_line(status, errors, name)


def test_a_store_that_does_not_fit_crashes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_one_line(*in_own_process(JOB, tmp_path, 300_000), ".h5")
    assert list(tmp_path.rglob("*.h5")) == []


@pytest.mark.slow
def test_the_workers_of_a_sweep_each_give_the_line(tmp_path):
    sweep = [*JOB, "seeds=[0],[1]", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "-m"]
    status, errors = in_own_process(sweep, tmp_path, 300_000)
    assert (status, errors.count(".h5 cannot be written")) == (2, 2)
    assert "Traceback" not in errors
    assert list(tmp_path.rglob("*.partial")) == []


def test_a_sweep_refuses_the_jobs_that_do_not_fit(command):
    load("simulated", cells=16, seed=1, typical_life=70)
    with files_limited_to(20_000):
        status, _, errors = command(*JOB, "seeds=[0],[1]", "-m")
    assert (status, errors.count("model cannot be written")) == (2, 2)
    assert "Traceback" not in errors


@pytest.mark.slow
def test_a_boards_row_that_does_not_fit_is_no_failure_of_its_model(real, tmp_path):
    real("severson")
    row = Row("board", "severson", "mean", ("model=mean", "data=severson"))
    with files_limited_to(20_000), pytest.raises(UserError, match="cannot be written"):
        run_rows([row], tmp_path)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_to_a_full_disk(unbuffered, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    monkeypatch.chdir(tmp_path)
    with Path("/dev/full").open("w") as full:
        ended = subprocess.run([*BATTBENCH, "-h"], stdout=full, stderr=subprocess.PIPE, text=True)
        assert subprocess.run([*BATTBENCH, "-h"], stdout=full, stderr=full).returncode == 2
    assert_one_line(ended.returncode, ended.stderr, "The output")
