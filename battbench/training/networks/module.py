"""The LightningModule of plain networks. Its stack's members share nothing but the clock."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, LightningModule, Trainer
from torch import Tensor, nn
from torchmetrics import Metric

from battbench.training.networks.datamodule import Batch, Member
from battbench.training.networks.overhead import AdamW
from battbench.training.networks.standings import Standings, Weights
from battbench.training.stacking.layers import StackedDropout
from battbench.training.stacking.stack import Stack

STEP_DECAY, STEP_DECAY_EPOCHS = 0.9, 5


class MemberMean(Metric):
    """Each member's mean loss over all the labels it has seen."""

    full_state_update = False
    total: Tensor
    count: Tensor

    def __init__(self, members: int) -> None:
        super().__init__()
        self.add_state("total", torch.zeros(members), dist_reduce_fx="sum")
        self.add_state("count", torch.zeros(members), dist_reduce_fx="sum")

    def update(self, total: Tensor, count: Tensor) -> None:
        self.total += total
        self.count += count

    def compute(self) -> Tensor:
        return self.total / self.count


class StackStandings(Standings):
    """Takes each member's losses from the sums that a `MemberModule` keeps."""

    def live_weights(self, module: Any) -> Weights:
        return module.stack.by_member()

    def take_train_loss(self, trainer: Trainer, module: Any) -> Tensor:
        sums, module.step_sums = module.step_sums, []
        module.train_loss.update(*(torch.stack(own).sum(0) for own in zip(*sums, strict=True)))
        return _taken(module.train_loss)

    def take_validation_loss(self, trainer: Trainer, module: Any) -> Tensor:
        return _taken(module.validation_loss)


def _taken(mean: MemberMean) -> Tensor:
    loss = mean.compute().reshape(-1)  # One member's comes as a scalar.
    mean.reset()
    return loss


class MemberModule(LightningModule):
    """Loss and optimiser for every member of a stack. `standings` stops each on its own."""

    y_mean: Tensor
    y_deviation: Tensor

    def __init__(self, stack: Stack, members: Sequence[Member], max_epochs: int) -> None:
        super().__init__()
        method = members[0].task.ensemble.method
        self.stack, self.settings, self.max_epochs = stack, method.training, max_epochs
        self.log_gaps = method.target.log_gaps
        self.train_loss, self.validation_loss = MemberMean(len(members)), MemberMean(len(members))
        self.step_sums: list[tuple[Tensor, Tensor]] = []
        self.standings = StackStandings(len(members), method.training.patience)
        self.rescheduled = False

        scalers = [member.task.ensemble.y_scaler for member in members]
        for name in ("mean", "deviation"):
            values = np.nan_to_num([getattr(scaler, name) for scaler in scalers])
            self.register_buffer(f"y_{name}", torch.tensor(values).float())

    def __setattr__(self, name: str, value: Any) -> None:
        # Lightning sets a name on the module around every hook, dozens of times a step, and
        # `nn.Module` would search its weights and buffers each time.
        if name == "_current_fx_name":
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        total, count = self._loss_sums(batch)
        self.step_sums.append((total.detach(), count))
        self.standings.epoch_samples += batch.x.shape[0] * batch.x.shape[1]
        # A sum, not a mean, so that each member gets the gradient it would get alone.
        return (total / count.clamp(min=1)).sum()

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        self.validation_loss.update(*self._loss_sums(batch))

    def on_train_epoch_start(self) -> None:
        self.stack.train()
        for layer in self.stack.modules():
            weights = list(layer.parameters())
            if weights and not any(weight.requires_grad for weight in weights):
                layer.eval()  # A frozen part keeps its batch statistics too.
        self.standings.start_steps()

    def on_train_batch_end(self, *_: Any) -> None:
        self.standings.end_step()

    def member_weights(self) -> list[dict[str, Tensor]]:
        """Each member's flat tensors, from its best epoch, or its last if none was validated."""
        return self.standings.member_weights(self)

    def configure_callbacks(self) -> list[Callback]:
        present = self.standings in self.trainer.callbacks  # type: ignore[attr-defined]
        return [] if present else [self.standings]

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["max_epochs"] = self.max_epochs
        checkpoint["dropout"] = [layer.offsets.bit_generator.state for layer in self._dropouts()]

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.rescheduled = checkpoint["max_epochs"] != self.max_epochs
        for layer, state in zip(self._dropouts(), checkpoint["dropout"], strict=True):
            layer.offsets.bit_generator.state = state

    def on_train_start(self) -> None:
        if self.rescheduled:  # The restored rate is a point on the cosine of another length.
            for group in self.trainer.optimizers[0].param_groups:
                group["lr"] = self.settings.learning_rate * self._rate_factor(self.current_epoch)

    def configure_optimizers(self) -> Any:
        settings = self.settings
        weights = [weight for weight in self.stack.parameters() if weight.requires_grad]
        common: dict[str, Any] = {
            "lr": settings.learning_rate,
            "weight_decay": settings.weight_decay,
        }
        optimizer: torch.optim.Optimizer
        if settings.optimizer == "ranger":
            from pytorch_optimizer import Ranger

            optimizer = Ranger(weights, **common)
        else:
            kind = AdamW if settings.optimizer == "adamw" else torch.optim.Adam
            # Lightning cannot clip gradients for a fused optimiser under mixed precision.
            optimizer = kind(weights, fused="mixed" not in str(self.trainer.precision), **common)
        # A function, as a scheduler would put the attributes of any other callable in checkpoints.
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, lambda e: self._rate_factor(e))
        return [optimizer], [schedule]

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        """Clip each member by its own norm: one norm for the stack would tie them together."""
        if not gradient_clip_val:
            return
        if gradient_clip_algorithm == "value":
            nn.utils.clip_grad_value_(self.stack.parameters(), gradient_clip_val)
            return
        gradients = [w.grad for w in self.stack.parameters() if w.grad is not None]
        by_member = [gradient.view(self.stack.members, -1) for gradient in gradients]
        norm = torch.cat(by_member, dim=1).norm(dim=1, keepdim=True)
        for gradient in by_member:
            gradient.mul_((gradient_clip_val / (norm + 1e-6)).clamp(max=1))

    def _rate_factor(self, epoch: int) -> float:
        if self.settings.schedule == "cosine":
            return (1 + math.cos(math.pi * epoch / self.max_epochs)) / 2
        if self.settings.schedule == "step":
            return STEP_DECAY ** (epoch // STEP_DECAY_EPOCHS)
        return 1.0

    def _dropouts(self) -> list[StackedDropout]:
        return [layer for layer in self.stack.modules() if isinstance(layer, StackedDropout)]

    def _loss_sums(self, batch: Batch, predicted: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Each member's summed loss and number of labels, for the stack's answer by default."""
        predicted, y = self.stack(batch.x) if predicted is None else predicted, batch.y
        if self.log_gaps:
            predicted, y = self._knots(predicted), self._knots(y)
        error = predicted - y
        # A censored cell costs only if its life is predicted shorter than it is known to be.
        error = error * (batch.known + batch.bound * (error < 0))
        loss = error.abs() if self.settings.loss == "mae" else error.square()
        return loss.sum((0, 2)), (batch.known + batch.bound).sum((0, 2))

    def _knots(self, scaled: Tensor) -> Tensor:
        """The cycles that scaled log gaps add up to, in units of a typical life."""
        gaps = (scaled * self.y_deviation + self.y_mean).clamp(max=20).exp()
        return gaps.cumsum(-1) / self.y_mean.exp().sum(-1, keepdim=True)
