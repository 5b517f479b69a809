"""The one LightningModule. It trains a stack of members that share nothing but the clock."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from lightning.pytorch import LightningModule
from torch import Tensor, nn
from torchmetrics import Metric

from battbench.training.networks.datamodule import Batch, Member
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


class MemberModule(LightningModule):
    """Loss, optimiser and early stopping for every member of a stack.

    What training yields is kept in buffers, because those are what Lightning brings back from
    the processes of a distributed run.
    """

    best_loss: Tensor
    best_epoch: Tensor
    best_weights: Tensor
    history: Tensor
    cost: Tensor
    y_mean: Tensor
    y_deviation: Tensor

    def __init__(self, stack: Stack, members: Sequence[Member], max_epochs: int) -> None:
        super().__init__()
        method = members[0].task.ensemble.method
        self.stack, self.settings, self.max_epochs = stack, method.training, max_epochs
        self.log_gaps = method.target.log_gaps
        self.train_loss, self.validation_loss = MemberMean(len(members)), MemberMean(len(members))
        self.step_sums: list[tuple[Tensor, Tensor]] = []
        self.epoch_started = self.step_ended = 0.0
        self.epoch_samples = 0

        self.register_buffer("best_loss", torch.full((len(members),), math.inf))
        self.register_buffer("best_epoch", torch.full((len(members),), -1))
        self.register_buffer("best_weights", self._weights())
        self.register_buffer("history", torch.full((max_epochs, 2, len(members)), math.nan))
        self.register_buffer("cost", torch.zeros(2, dtype=torch.int64))  # Microseconds, samples.
        scalers = [member.task.ensemble.y_scaler for member in members]
        for name in ("mean", "deviation"):
            values = np.nan_to_num([getattr(scaler, name) for scaler in scalers])
            self.register_buffer(f"y_{name}", torch.tensor(values).float())

    def __setattr__(self, name: str, value: Any) -> None:
        # Lightning sets a name on the module around every hook, dozens of times a step, and
        # `nn.Module` would search its weights and buffers each time.
        if name in ("_current_fx_name", "step_ended", "epoch_samples"):
            self.__dict__[name] = value
        else:
            super().__setattr__(name, value)

    def training_step(self, batch: Batch, batch_index: int) -> Tensor:
        total, count = self._loss_sums(batch)
        self.step_sums.append((total.detach(), count))
        self.epoch_samples += batch.x.shape[0] * batch.x.shape[1]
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
        self.epoch_started = time.perf_counter()

    def on_train_batch_end(self, *_: Any) -> None:
        self.step_ended = time.perf_counter()

    def on_train_epoch_end(self) -> None:
        self.cost[0] += round(1e6 * (self.step_ended - self.epoch_started))
        self.cost[1] += self.epoch_samples * self.trainer.world_size
        self.train_loss.update(
            *(torch.stack(sums).sum(0) for sums in zip(*self.step_sums, strict=True))
        )
        self.step_sums, self.epoch_samples = [], 0

        epoch = self.current_epoch
        running = self._running(epoch)
        self.history[epoch, 0] = self.train_loss.compute().where(running, math.nan)
        self.train_loss.reset()
        if self.validation_loss.update_called:
            loss = self.validation_loss.compute().reshape(-1)  # One member's comes as a scalar.
            self.validation_loss.reset()
            self.history[epoch, 1] = loss.where(running, math.nan)
            better = running & (loss < self.best_loss)
            self.best_loss[better], self.best_epoch[better] = loss[better], epoch
            self.best_weights[better] = self._weights()[better]
            self.trainer.should_stop |= not self._running(epoch + 1).any()

    def member_weights(self) -> list[dict[str, Tensor]]:
        """Each member's flat tensors, from its best epoch, or its last if none was validated."""
        live = self.stack.by_member()
        chosen = self.best_weights.where(self.best_epoch[:, None] >= 0, self._weights()).cpu()
        sizes = [tensor.shape[1] for tensor in live.values()]
        return [dict(zip(live, row.split(sizes), strict=True)) for row in chosen]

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
            kind = torch.optim.AdamW if settings.optimizer == "adamw" else torch.optim.Adam
            # Lightning cannot clip gradients for a fused optimiser under mixed precision.
            optimizer = kind(weights, fused="mixed" not in str(self.trainer.precision), **common)
        factors: dict[str, Callable[[int], float]] = {
            "constant": lambda epoch: 1.0,
            "cosine": lambda epoch: (1 + math.cos(math.pi * epoch / self.max_epochs)) / 2,
            "step": lambda epoch: STEP_DECAY ** (epoch // STEP_DECAY_EPOCHS),
        }
        return [optimizer], [
            torch.optim.lr_scheduler.LambdaLR(optimizer, factors[settings.schedule])
        ]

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

    def _running(self, epoch: int) -> Tensor:
        return (self.best_epoch < 0) | (epoch - self.best_epoch <= self.settings.patience)

    def _weights(self) -> Tensor:
        return torch.cat([tensor.float() for tensor in self.stack.by_member().values()], dim=1)

    def _loss_sums(self, batch: Batch) -> tuple[Tensor, Tensor]:
        """Each member's summed loss and number of labels."""
        predicted, y = self.stack(batch.x), batch.y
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
