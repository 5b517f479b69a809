"""Lightning's callbacks and loggers, as its users give them."""

import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch import Callback
from lightning.pytorch.callbacks import EarlyStopping

from battbench import UserError
from tests.small import SMALL_JOB
from tests.training.networks.helpers import assert_same_run, brief, spec

JOB = ["model=feature_mlp", *SMALL_JOB, "split=holdout", "interval.folds=2", "seeds=[0,1]"]


def test_a_checkpoint_and_a_csv_logger_as_overrides_of_the_trainer(command, tmp_path):
    status, _, errors = command(
        "run",
        *JOB,
        "++trainer.callbacks=[{_target_:lightning.pytorch.callbacks.ModelCheckpoint,"
        "monitor:validation_loss,dirpath:best}]",
        "++trainer.logger={_target_:lightning.pytorch.loggers.CSVLogger,save_dir:mine}",
        "hydra.run.dir=out",
    )
    assert (status, errors) == (0, "")
    logged = pd.read_csv(tmp_path / "mine/lightning_logs/version_0/metrics.csv")
    epochs = logged.dropna(subset="epoch")
    assert epochs["epoch"].tolist() == [0, 1]
    members = epochs[["train_loss/fold0-seed0", "train_loss/fold0-seed1"]]
    np.testing.assert_allclose(epochs["train_loss"], members.mean(axis=1))
    assert logged["test/cycle_life/rmse"].iloc[-1] > 0
    (best,) = (tmp_path / "best").iterdir()
    assert "state_dict" in torch.load(best, weights_only=True)
    assert {path.suffix for path in (tmp_path / "out/model/fold0").iterdir()} == {
        ".json",
        ".safetensors",
    }
    assert '_target_": "lightning' not in (tmp_path / "out/model/fold0/predictor.json").read_text()


def test_callbacks_and_loggers_as_config_groups(command, tmp_path):
    groups = ["callbacks=[checkpoint,early_stopping,learning_rate_monitor,progress_bar]"]
    job = [word for word in JOB if word != "logger=none"]
    status, output, _ = command("run", *job, *groups, "logger=csv", "hydra.run.dir=out")
    assert status == 0
    assert "EarlyStopping cannot work on a stack" in output
    folders = sorted(path.parent.name for path in tmp_path.glob("out/checkpoints/*/last.ckpt"))
    assert folders == [
        *("stack1-fold0-seed0", "stack2-fold0-seed1", "stack3-extra-seed0", "stack4-extra-seed1")
    ]
    live = pd.read_csv(tmp_path / "out/logs/version_0/metrics.csv")
    assert live["lr-AdamW"].dropna().tolist() == pytest.approx([3e-3, 1.5e-3] * 2)
    curve = pd.read_csv(tmp_path / "out/logs/learning_curve.csv")
    np.testing.assert_allclose(
        live.groupby("epoch")["validation_loss"].mean(), curve["validation_loss"]
    )


class Watcher(Callback):
    def __init__(self, **attributes):
        vars(self).update(attributes, seen=[], layers=set())

    def on_train_epoch_end(self, trainer, module):
        self.seen.append([trainer.callback_metrics[n] for n in ("train_loss", "validation_loss")])
        self.layers |= {type(layer) for layer in module.modules()}


@pytest.mark.parametrize("stacked", [True, False])
def test_a_callback_sees_each_epochs_losses_stacked_or_not(cells, stacked):
    watcher = Watcher(works_on_stack=True) if stacked else Watcher()
    result = brief(
        "feature_mlp", cells, trainer={"callbacks": [watcher], "num_sanity_val_steps": 2}
    )
    curves = pd.DataFrame(result.log.curves)
    expected = curves.groupby("epoch").mean() if stacked else curves
    np.testing.assert_allclose(watcher.seen, expected[["train_loss", "validation_loss"]], rtol=1e-6)
    assert (torch.nn.Linear in watcher.layers) != stacked
    assert any("one at a time" in note for note in result.notes) != stacked
    if stacked:
        assert_same_run(result, brief("feature_mlp", cells))


def test_one_early_stopping_object_judges_each_member_afresh(cells):
    stopping = EarlyStopping("validation_loss", patience=2, min_delta=99)
    result = brief("feature_mlp", cells, 9, trainer={"callbacks": [stopping]})
    assert pd.DataFrame(result.log.curves).groupby("seed").size().tolist() == [3, 3]


def test_averaged_weights_are_kept_and_not_those_of_the_best_epoch(cells):
    class Snapshots(Callback):
        weights = ()

        def on_train_batch_end(self, trainer, module, *_):
            self.weights += (next(module.parameters()).detach().numpy().copy(),)

    snapshots = Snapshots()
    callbacks = [snapshots, spec("WeightAveraging")]
    result = brief("feature_mlp", cells, seeds=[0], trainer={"callbacks": callbacks})
    kept = next(iter(result.predictors[0].ensemble.states[0].values()))
    np.testing.assert_allclose(kept, np.mean(snapshots.weights, axis=0), atol=1e-6)


@pytest.mark.parametrize(
    ("trainer", "cause"),
    [
        ({"callbacks": [spec("EarlyStopping", monitor="val_loss")]}, "validation_loss"),
        ({"callbacks": [spec("ModelCheckpoint", monitor="val_loss")]}, "validation_loss"),
        ({"callbacks": [spec("EarlyStopping")]}, "EarlyStopping, cannot be built.*monitor"),
        ({"callbacks": [spec("EarlyStoping")]}, "cannot be imported"),
        ({"callbacks": ["EarlyStopping"]}, "not a callback"),
        ({"callbacks": [spec("OnExceptionCheckpoint", dirpath=".")]}, "ckpt_path"),
        ({"logger": "csv"}, "takes loggers"),
        ({"num_nodes": 2}, "SLURM"),
    ],
)
def test_a_mistake_is_named(cells, trainer, cause, tmp_path):
    with pytest.raises(UserError, match=cause):
        brief("feature_mlp", cells, trainer=trainer, folder=tmp_path)
