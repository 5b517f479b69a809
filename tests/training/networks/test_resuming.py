"""A run that is broken off and resumed ends as one that was left alone."""

import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from battbench import UserError
from tests.small import SMALL_JOB
from tests.training.networks.helpers import Crash, Steps, assert_same_run, brief, spec

pytestmark = pytest.mark.usefixtures("saving_every_epoch")


def crashed(model, cells, folder, after, callbacks=(), **settings):
    with pytest.raises(Crash):
        given = {"trainer.callbacks": [Steps(after), *callbacks]}
        brief(model, cells, folder=folder, **given, **settings)


@pytest.mark.parametrize(
    ("model", "settings", "after", "left"),
    [
        ("knot_cnn", {}, 5, 2),  # Batch norm, and dropout from tapes.
        ("feature_mlp", {"training.stack": False, "training.optimizer": "ranger"}, 9, 4),
        ("feature_mlp", {"trainer.max_steps": 5}, 3, 3),
        pytest.param("capsule_transfer", {"seeds": [0]}, 9, 4, marks=pytest.mark.slow),
    ],
)
def test_a_crashed_run_goes_on_to_the_same_last_digit(
    cells, tmp_path, model, settings, after, left
):
    crashed(model, cells, tmp_path, after, **settings)
    steps = Steps()
    resumed = brief(
        model,
        cells,
        folder=tmp_path,
        ckpt_path="last",
        **settings,
        **{"trainer.callbacks": [steps]},
    )
    assert_same_run(resumed, brief(model, cells, **settings))
    assert steps.taken == left
    assert not (tmp_path / "checkpoints").exists()


def test_a_stack_that_stopped_early_does_not_train_on(cells, tmp_path):
    stopping = [spec("EarlyStopping", monitor="validation_loss", patience=1, min_delta=99)]
    settings = {"epochs": 9, "trainer.callbacks": stopping}
    crashed("feature_mlp", cells, tmp_path, 7, stopping, epochs=9)
    resumed = brief("feature_mlp", cells, ckpt_path=tmp_path, **settings)
    assert_same_run(resumed, brief("feature_mlp", cells, **settings))
    assert "held 3 epochs" in resumed.notes[-1]


@pytest.fixture(scope="module")
def kept(cells, tmp_path_factory):
    """A finished run, and the folder of the checkpoints that Lightning's callback kept of it."""
    folder = tmp_path_factory.mktemp("kept")
    callbacks = [
        spec("ModelCheckpoint", dirpath=str(folder), monitor="validation_loss", save_top_k=-1),
        spec("ModelCheckpoint", dirpath=str(folder / "steps"), every_n_train_steps=5),
    ]
    return brief("feature_mlp", cells, trainer={"callbacks": callbacks}), folder


def test_any_epoch_of_lightnings_own_checkpoints_can_be_resumed(cells, kept):
    unbroken, folder = kept
    resumed = brief("feature_mlp", cells, ckpt_path=folder / "epoch=0-step=2.ckpt")
    assert_same_run(resumed, unbroken)
    assert "held 1 epochs" in resumed.notes[-1]


def test_a_checkpoint_from_within_an_epoch_is_not_taken_for_a_whole_one(cells, kept):
    unbroken, folder = kept
    resumed = brief("feature_mlp", cells, ckpt_path=folder / "steps")
    assert_same_run(resumed, unbroken)
    assert "no whole epoch" in resumed.notes[-1]


def test_a_finished_run_can_be_given_more_epochs(cells, kept):
    steps = Steps()
    longer = brief("feature_mlp", cells, 5, ckpt_path=kept[1], trainer={"callbacks": [steps]})
    losses = [row["validation_loss"] for row in longer.log.curves if row["seed"] == 0]
    assert (steps.taken, len(losses)) == (4, 5)
    assert losses[3] != losses[2]  # The cosine of three epochs had come down to nothing.


@pytest.mark.parametrize("change", [{"observe": 22}, {"training.learning_rate": 0.1}, {}])
def test_the_checkpoint_of_another_run_is_refused(cells, kept, change):
    with pytest.raises(UserError, match="other cells or settings"):
        brief("feature_mlp", cells if change else cells[1:], ckpt_path=kept[1], **change)


class Payload:
    def __reduce__(self):
        return Path.touch, (Path("ran"),)


def test_a_file_that_is_no_checkpoint_is_refused_and_its_code_is_not_run(
    cells, kept, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    real = kept[1] / "epoch=0-step=2.ckpt"
    torch.save(torch.load(real, weights_only=True) | {"extra": Payload()}, "code.ckpt")
    torch.save({"state_dict": {}}, "foreign.ckpt")
    Path("pickle.ckpt").write_bytes(pickle.dumps(Payload()))
    Path("cut.ckpt").write_bytes(real.read_bytes()[:500])
    causes = {"code": "could run code", "foreign": "not saved by", "absent": "does not exist"}
    for name, cause in (causes | {"pickle": "not a checkpoint", "cut": "damaged"}).items():
        with pytest.raises(UserError, match=cause):
            brief("feature_mlp", cells, ckpt_path=f"{name}.ckpt")
    assert not Path("ran").exists()


JOB = ["model=feature_mlp", *SMALL_JOB, "split=holdout", "interval.method=none", "seeds=[0]"]


@pytest.mark.slow
def test_a_sweep_goes_on_unasked_but_a_single_run_only_when_requeued(
    command, tmp_path, monkeypatch
):
    def notes_of_second_start(*where):
        job = ["run", *where, *JOB, f"trainer.callbacks={{_target_:{Steps.__module__}.Steps}}"]
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            patch.setattr("battbench.runs.recording.write_run", lambda *_: sys.exit())
            command(*job)
        assert command(*job)[0] == 0
        return max(tmp_path.rglob("run.json"), key=lambda p: p.stat().st_mtime_ns).read_text()

    assert "went on" in notes_of_second_start("-m")
    assert "went on" not in notes_of_second_start("hydra.run.dir=single")
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    assert "went on" in notes_of_second_start("hydra.run.dir=requeued")


KILLER = """
import os, pathlib, signal
from lightning.pytorch import Callback

class Killer(Callback):
    works_on_stack = True

    def on_train_batch_end(self, trainer, *_):
        if trainer.global_step == 7 and pathlib.Path("armed").exists():
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
"""


@pytest.mark.slow
def test_a_killed_process_is_resumed_from_the_command_line(tmp_path):
    def run(folder, *extra):
        job = ["model=knot_cnn", *JOB[1:], "trainer.max_epochs=6", "callbacks=checkpoint"]
        job += ["trainer.callbacks=[{_target_:killer.Killer}]", f"hydra.run.dir={folder}", *extra]
        command = [sys.executable, "-m", "battbench", "run", *job]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    (tmp_path / "killer.py").write_text(KILLER)
    assert run("alone").returncode == 0
    (tmp_path / "armed").touch()
    assert run("killed").returncode != 0
    (tmp_path / "armed").unlink()
    assert (
        "held 3 epochs" in run("resumed", "ckpt_path=killed/checkpoints/epoch=2-step=6.ckpt").stdout
    )
    alone, resumed = (
        (tmp_path / name / "predictions.csv").read_text() for name in ("alone", "resumed")
    )
    assert alone == resumed


def test_a_checkpoint_that_lies_in_a_slurm_jobs_working_folder_is_left_alone(
    cells, kept, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLURM_NTASKS", "1")
    (tmp_path / "hpc_ckpt_1.ckpt").write_text("another project's")
    assert_same_run(brief("feature_mlp", cells), kept[0])
