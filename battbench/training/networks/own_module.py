"""A user's own LightningModule. Lightning trains it as it is, with its own loss and optimiser."""

import math
import random
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule, Trainer
from torch import Tensor

from battbench.errors import MismatchError, UserError
from battbench.training.method import Method, Training
from battbench.training.networks.datamodule import Member, MemberData
from battbench.training.networks.standings import Standings, Weights

_OWN_SETTINGS = ("optimizer", "learning_rate", "weight_decay", "schedule")
_LOGGED_AS = ("validation_loss", "val_loss")


def trains_itself(model: type) -> bool:
    """Whether a model is a LightningModule with a `training_step`."""
    return issubclass(model, LightningModule) and _overrides(model, "training_step")


def check_own_module(method: Method) -> list[str]:
    """Refuse a module that Lightning could not train. Returns notes on settings that it ignores."""
    if not _overrides(method.model, "configure_optimizers"):
        raise UserError(f"{method.name} has a training_step, so it needs configure_optimizers too.")
    changed = [n for n in _OWN_SETTINGS if getattr(method.training, n) != getattr(Training, n)]
    return [f"{method.name} has its own optimiser, so training.{n} has no effect." for n in changed]


def with_whole_labels(member: Member) -> Member:
    """The member without the samples that lack a label, on which a plain loss would be NaN."""
    method = member.task.ensemble.method
    if getattr(method.model, "takes_missing_labels", False):
        known = np.isfinite(member.task.y).any(axis=1)
    else:
        known = np.isfinite(member.task.y).all(axis=1)
    train, validation = (rows[known[rows]] for rows in (member.train, member.validation))
    if not len(train) or (len(member.validation) and not len(validation)):
        raise MismatchError(
            f"Too few cells have all the labels of this target for {method.name} to train and "
            "validate on.\nSet takes_missing_labels = True on its class, and leave the NaN in y "
            "out of its loss."
        )
    return replace(member, train=train, validation=validation)


class PairData(MemberData):
    """One member's batches as `(x, y)`: (batch, *input_shape) and (batch, outputs)."""

    def gather(self, rows: Tensor) -> Any:
        batch = super().gather(rows)
        return batch.x[:, 0], batch.y.where(batch.known > 0, math.nan)[:, 0]


class OwnStandings(Standings):
    """Takes the losses from what the module returns or logs."""

    def __init__(self, member: Member) -> None:
        training = member.task.ensemble.method.training
        super().__init__(1, training.patience)
        self.seed, self.loss = member.seed, training.loss
        self.train_losses: list[tuple[Tensor, int]] = []
        self.validation_losses: list[tuple[Tensor, int]] = []

    def live_weights(self, module: Any) -> Weights:
        return {name: tensor.reshape(1, -1) for name, tensor in module.state_dict().items()}

    def on_train_epoch_start(self, trainer: Trainer, module: Any) -> None:
        # A seed for each epoch, so that what the module draws is the same in a resumed run.
        place = [self.seed, len(self.history), trainer.global_rank]
        seed = int(np.random.SeedSequence(place).generate_state(1)[0])
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        torch.manual_seed(seed)
        self.start_steps()

    def on_train_batch_end(
        self, trainer: Trainer, module: Any, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        if (loss := _returned_loss(outputs)) is not None:
            # Lightning has divided the loss among the batches that it accumulates.
            self.train_losses.append((loss * trainer.accumulate_grad_batches, len(batch[0])))
        elif (loss := trainer.callback_metrics.get("train_loss")) is not None:
            self.train_losses.append((loss, len(batch[0])))
        self.epoch_samples += len(batch[0])
        self.end_step()

    def on_validation_start(self, trainer: Trainer, module: Any) -> None:
        trainer.callback_metrics.pop("validation_loss", None)  # Ours, from the epoch before.

    def on_validation_batch_end(
        self,
        trainer: Trainer,
        module: Any,
        outputs: Any,
        batch: Any,
        batch_idx: int,
        dataloader_idx: int = 0,
    ) -> None:
        if (loss := _returned_loss(outputs)) is not None:
            self.validation_losses.append((loss, len(batch[0])))

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        # Lightning does not validate a module that has no validation_step.
        validates = _overrides(type(module), "validation_step")
        if self.epoch_samples and trainer.limit_val_batches and not validates:
            self.on_validation_start(trainer, module)
            self.on_validation_end(trainer, module)
        super().on_train_epoch_end(trainer, module)

    def take_train_loss(self, trainer: Trainer, module: Any) -> Tensor:
        losses, self.train_losses = self.train_losses, []
        trainer.callback_metrics.pop("train_loss", None)
        return _mean(trainer, module, losses or [(torch.tensor(math.nan), 1)])

    def take_validation_loss(self, trainer: Trainer, module: Any) -> Tensor:
        returned, self.validation_losses = self.validation_losses, []
        metrics = trainer.callback_metrics
        logged = [(metrics[name], 1) for name in _LOGGED_AS if name in metrics]
        return _mean(trainer, module, logged[:1] or returned or self._errors(trainer, module))

    def _errors(self, trainer: Any, module: Any) -> list[tuple[Tensor, int]]:
        """`training.loss` of the module's predictions, for each validation batch."""
        modes = {layer: layer.training for layer in module.modules()}
        module.eval()
        losses = []
        with torch.no_grad():
            for x, y in trainer.datamodule.val_dataloader():
                y = y.to(module.device)
                error = (module(x.to(module.device)) - y)[y.isfinite()]
                loss = error.abs() if self.loss == "mae" else error.square()
                losses.append((loss.mean(), len(error)))
        for layer, training in modes.items():
            layer.training = training
        return losses


def _overrides(model: type, hook: str) -> bool:
    return getattr(model, hook) is not getattr(LightningModule, hook)


def _returned_loss(outputs: Any) -> Tensor | None:
    loss = outputs.get("loss") if isinstance(outputs, Mapping) else outputs
    return loss.detach() if isinstance(loss, Tensor) and loss.numel() == 1 else None


def _mean(trainer: Trainer, module: Any, losses: list[tuple[Tensor, int]]) -> Tensor:
    """(1,) the mean of losses by their weights, and over the processes."""
    total = sum(float(loss) * weight for loss, weight in losses)
    mean = torch.tensor([total / sum(weight for _, weight in losses)], device=module.device)
    return trainer.strategy.reduce(mean, reduce_op="mean")
