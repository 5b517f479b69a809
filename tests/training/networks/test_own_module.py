"""A user's LightningModule as a model."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch import LightningModule
from torch import nn

import battbench
from tests.small import OBSERVE
from tests.training.networks.helpers import Crash, Steps, assert_same_run, spec


class Constant(LightningModule):
    """Its loss pulls its one weight to a value that no built-in loss would."""

    def __init__(self, input_shape, outputs):
        super().__init__()
        self.level = nn.Parameter(torch.zeros(outputs))

    def forward(self, x):
        return self.level.expand(len(x), -1)

    def training_step(self, batch, batch_index):
        x, y = batch
        assert y.isfinite().all()
        return (self(x) - 2).square().mean()

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), lr=0.25)


class Usual(LightningModule):
    def __init__(self, input_shape, outputs):
        super().__init__()
        self.save_hyperparameters()
        self.layers = nn.Sequential(nn.Linear(*input_shape, 8), nn.Dropout(), nn.Linear(8, outputs))

    def forward(self, x):
        return self.layers(x)

    def training_step(self, batch, batch_index):
        x, y = batch
        loss = nn.functional.huber_loss(self(x + np.random.normal(0, 0.1)), y)  # noqa: NPY002
        self.log("train_loss", loss)
        return loss

    def validation_step(self, batch, batch_index):
        self.log("val_loss", 100 + nn.functional.huber_loss(self(batch[0]), batch[1]))

    def configure_optimizers(self):
        optimizer = torch.optim.RMSprop(self.parameters(), lr=0.01)
        plateau = torch.optim.lr_scheduler.ReduceLROnPlateau(optimizer, patience=0, threshold=0.5)
        schedule = {"scheduler": plateau, "monitor": "validation_loss"}
        return {"optimizer": optimizer, "lr_scheduler": schedule}


def run(model, cells, callbacks=(), training=None, **settings):
    method = battbench.method(
        "feature_mlp",
        seeds=[0, 1],
        window={"before": 2, "after": 2},
        training={"steps_per_epoch": 2, **(training or {})},
        trainer={"max_epochs": 4, "callbacks": list(callbacks)},
    )
    own = replace(method, name="own", model=model, options={})
    settings = {"split": "holdout", "interval": {"method": "none"}} | settings
    return battbench.run(own, cells, observe=OBSERVE, **settings)


def test_it_learns_by_its_own_loss_and_optimiser_and_meets_no_missing_label(cells):
    assert any(cell.censored for cell in cells)
    result = run(
        Constant, cells, training={"validation_share": 0, "learning_rate": 1}, split="none"
    )
    for state in result.predictors[0].ensemble.states:
        assert state["level"] == pytest.approx(2 * (1 - 0.5**8))
    assert result.log.curves[0]["train_loss"] == pytest.approx((4 + 1) / 2)
    assert "training.learning_rate has no effect" in result.notes[-1]


def test_without_a_validation_step_it_still_keeps_its_best_epoch(cells):
    result = run(Constant, cells, training={"patience": 1})
    assert [row["epoch"] for row in result.log.curves] == [1, 2, 1, 2]
    assert result.predictors[0].ensemble.states[0]["level"] == pytest.approx(1.5)


def test_it_is_scored_saved_and_loaded_like_any_other(cells, tmp_path):
    keep = [spec("ModelCheckpoint", monitor="val_loss")]
    result = run(Usual, cells, keep, folder=tmp_path, interval={"folds": 2})
    assert result.scores["coverage"].notna().any()
    assert (pd.DataFrame(result.log.curves)["validation_loss"] > 100).all()
    (loaded,) = battbench.load_predictors(tmp_path, trust_code=True)
    (best,) = tmp_path.glob("checkpoints/stack1-fold0-seed0/*.ckpt")
    for name, weights in Usual.load_from_checkpoint(best, weights_only=True).state_dict().items():
        np.testing.assert_array_equal(loaded.ensemble.states[0][name], weights)


@pytest.mark.usefixtures("saving_every_epoch")
def test_it_resumes_with_its_random_numbers_and_its_plateau(cells, tmp_path):
    with pytest.raises(Crash):
        run(Usual, cells, [Steps(13)], folder=tmp_path)
    steps = Steps()
    assert_same_run(run(Usual, cells, [steps], ckpt_path=tmp_path), run(Usual, cells))
    assert steps.taken == 4


def test_one_without_an_optimiser_is_refused(cells):
    class Idle(Constant):
        configure_optimizers = LightningModule.configure_optimizers

    with pytest.raises(battbench.UserError, match="needs configure_optimizers"):
        run(Idle, cells)
