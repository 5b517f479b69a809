"""The real wandb library, offline or against a server on loopback."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest
import wandb

from battbench.reports.loggers import wandb_mode
from battbench.training.networks import checkpoints
from tests.reports.wandb_files import server, written
from tests.small import SMALL_DATA
from tests.training.networks.helpers import Crash, Steps

KEY = "0" * 40
ESTIMATOR = ["run", "model=mean", *SMALL_DATA, "split=holdout", "hydra.run.dir=out"]
NETWORK = ["run", "model=feature_mlp", *SMALL_DATA, "split=holdout", "interval.method=none"]
NETWORK += ["seeds=[0,1]", "trainer.max_epochs=3", "training.steps_per_epoch=2"]


@pytest.fixture(autouse=True)
def host(monkeypatch, tmp_path):
    """A user who has never heard of wandb, and whose only wandb server is on loopback."""
    for name in [name for name in os.environ if name.startswith("WANDB_")]:
        monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)
    with server() as (address, requests):
        monkeypatch.setenv("WANDB_BASE_URL", address)
        monkeypatch.setenv("WANDB_ERROR_REPORTING", "false")
        monkeypatch.setenv("WANDB_CONFIG_DIR", str(tmp_path))
        monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
        wandb.teardown()
        yield requests
        wandb.teardown()


def test_curves_are_live_and_a_resumed_run_goes_on_in_the_same_place(
    command, tmp_path, monkeypatch, host
):
    monkeypatch.setattr(checkpoints, "TRAINING_PER_SAVING", 0)
    with pytest.raises(Crash):
        crash = f"trainer.callbacks={{_target_:{Steps.__module__}.Steps,limit:5}}"
        command(*NETWORK, crash, "hydra.run.dir=first")
    status, _, errors = command(*NETWORK, "ckpt_path=first", "hydra.run.dir=second")
    assert (status, errors) == (0, "")
    (first,), (second,) = written(tmp_path / "first"), written(tmp_path / "second")
    assert (first.exit_code, second.exit_code) == (1, 0)
    assert first.run.run_id == second.run.run_id
    assert list(first.run.tags) == ["simulated"]

    *curve, scores = first.history + second.history
    curve = pd.DataFrame(curve)
    assert curve["epoch"].tolist() == [1, 2, 3]
    members = curve[["validation_loss/fold0-seed0", "validation_loss/fold0-seed1"]]
    assert curve["validation_loss"].tolist() == pytest.approx(members.mean(axis=1).tolist())
    metrics = json.loads((tmp_path / "second/metrics.json").read_text())
    assert scores["test/cycle_life/rmse"] == metrics["test"]["cycle_life"]["rmse"]
    assert host == []


def test_the_jobs_of_a_sweep_share_a_group_and_wandbs_own_settings_hold(
    command, tmp_path, monkeypatch
):
    monkeypatch.setenv("WANDB_PROJECT", "theirs")
    grid = ["-m", "model=mean,variance", *ESTIMATOR[2:-1], "hydra.sweep.dir=grid"]
    assert command("run", *grid, "+logger.tags=[mine]")[0] == 0
    runs = [one.run for one in written(tmp_path)]
    assert [run.display_name for run in runs] == ["mean on simulated", "variance on simulated"]
    assert {(run.run_group, run.project, *run.tags) for run in runs} == {
        ("grid", "theirs", "mine", "simulated")
    }
    assert runs[0].run_id != runs[1].run_id


def test_a_settings_file_that_disables_wandb_is_obeyed(command, tmp_path, monkeypatch, host):
    monkeypatch.setenv("WANDB_API_KEY", KEY)
    (tmp_path / "settings").write_text("[default]\nmode = disabled\n")
    assert command(*ESTIMATOR)[0] == 0
    assert (written(tmp_path), host) == ([], [])


def test_a_fresh_login_is_seen(tmp_path):
    assert wandb_mode() == "offline"
    login = [sys.executable, "-m", "wandb", "login", "--no-verify", KEY]
    subprocess.run(login, check=True, capture_output=True)
    assert wandb_mode() == "online"


def test_online_without_a_login_goes_offline_and_does_not_ask(command, tmp_path, monkeypatch):
    monkeypatch.setattr("wandb.errors.term.can_use_terminput", lambda: pytest.fail("it would ask"))
    status, _, errors = command(*ESTIMATOR, "logger.mode=online")
    assert status == 0
    assert "not logged in" in errors
    assert len(list(tmp_path.glob("out/wandb/offline-run-*"))) == 1


def test_a_run_is_not_lost_when_wandb_fails_in_training(command, tmp_path, monkeypatch):
    monkeypatch.setattr(wandb.Run, "log", lambda *_: 1 / 0)
    status, output, errors = command(*NETWORK, "hydra.run.dir=out")
    assert status == 0
    assert "wandb failed" in errors
    assert "RMSE" in output
    assert (tmp_path / "out/run.json").exists()


@pytest.mark.slow
def test_a_user_who_is_logged_in_streams_to_the_server(command, monkeypatch, host):
    monkeypatch.setenv("WANDB_API_KEY", KEY)
    status, _, errors = command(*NETWORK, "+logger.settings.finish_timeout=20")
    assert status == 0
    assert "/someone/battbench/runs/" in errors
    streamed = json.dumps([body for path, body in host if path.endswith("file_stream")])
    assert "validation_loss" in streamed


@pytest.mark.slow
@pytest.mark.parametrize("status", [401, 503])
def test_a_server_that_refuses_leaves_an_offline_run(command, tmp_path, monkeypatch, status):
    monkeypatch.setenv("WANDB_API_KEY", KEY)
    with server(status) as (address, _):
        monkeypatch.setenv("WANDB_BASE_URL", address)
        exit_status, _, errors = command(*ESTIMATOR, "+logger.settings.init_timeout=2")
    assert exit_status == 0
    assert "logs offline" in errors
    (offline,) = tmp_path.glob("out/wandb/offline-run-*")
    assert "test/cycle_life/rmse" in written(offline)[0].history[-1]
