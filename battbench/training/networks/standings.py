"""Each member's losses, early stopping and best weights, however its steps are taken."""

import math
import time
from abc import ABC, abstractmethod
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer
from torch import Tensor

Weights = dict[str, Tensor]
"""Weights and buffers by name, each as (members, values)."""


class Standings(Callback, ABC):
    """It comes first among the callbacks, so that the others see the epoch's losses.

    No tensor here is changed in place: spawned processes would share it.

    Attributes:
        history: for each epoch, (2, members) training and validation losses; NaN once stopped.
        keep_best: stop each member by `patience`, and keep the weights of its best epoch.
        seconds, samples: the cost of the training steps alone.
    """

    def __init__(self, members: int, patience: int) -> None:
        self.patience, self.keep_best = patience, True
        self.history: list[Tensor] = []
        self.best_loss = torch.full((members,), math.inf)
        self.best_epoch = torch.full((members,), -1)
        self.best_weights: Weights = {}
        self.seconds, self.samples = 0.0, 0
        self.epoch_started = self.step_ended = 0.0
        self.epoch_samples = 0
        self.validated: Tensor | None = None

    @abstractmethod
    def live_weights(self, module: Any) -> Weights:
        """The weights as they are now."""

    @abstractmethod
    def take_train_loss(self, trainer: Trainer, module: Any) -> Tensor:
        """(members,) the mean loss of the steps since it was last taken."""

    @abstractmethod
    def take_validation_loss(self, trainer: Trainer, module: Any) -> Tensor:
        """(members,) the loss of the validation that has just ended."""

    def start_steps(self) -> None:
        self.epoch_started = time.perf_counter()

    def end_step(self) -> None:
        self.step_ended = time.perf_counter()

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        loss = self.take_validation_loss(trainer, module).cpu()
        if not trainer.sanity_checking:
            self.validated = loss
            _publish(trainer, "validation_loss", loss[self.running(len(self.history))])

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if not self.epoch_samples:  # A module may skip an epoch.
            return
        self.seconds += self.step_ended - self.epoch_started
        self.samples += self.epoch_samples * trainer.world_size
        self.epoch_samples = 0

        epoch = len(self.history)
        running = self.running(epoch)
        train = self.take_train_loss(trainer, module).cpu()
        _publish(trainer, "train_loss", train[running])
        validation, self.validated = self.validated, None
        losses = [train, torch.full_like(train, math.nan) if validation is None else validation]
        self.history.append(torch.stack(losses).where(running, math.nan))
        if validation is not None and self.keep_best:
            self._keep(running & (validation < self.best_loss), validation, epoch, module)
            trainer.should_stop |= not self.running(epoch + 1).any()

    def running(self, epoch: int) -> Tensor:
        """(members,) which have not been stopped before `epoch`."""
        return (self.best_epoch < 0) | (epoch - self.best_epoch <= self.patience)

    def member_weights(self, module: Any) -> list[Weights]:
        """Each member's flat tensors, from its best epoch, or its last if none was validated."""
        live = self.live_weights(module)
        return [
            {
                name: tensor[member].cpu()
                for name, tensor in (self.best_weights if epoch >= 0 else live).items()
            }
            for member, epoch in enumerate(self.best_epoch.tolist())
        ]

    def state_dict(self) -> dict[str, Any]:
        names = "history", "best_loss", "best_epoch", "best_weights", "seconds", "samples"
        return {name: getattr(self, name) for name in names}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update(state_dict)

    def _keep(self, better: Tensor, loss: Tensor, epoch: int, module: Any) -> None:
        if not better.any():
            return
        self.best_loss = loss.where(better, self.best_loss)
        self.best_epoch = self.best_epoch.masked_fill(better, epoch)
        self.best_weights = {
            name: live.where(
                better[:, None].to(live.device), self.best_weights.get(name, live).to(live.device)
            )
            for name, live in self.live_weights(module).items()
        }


def _publish(trainer: Trainer, name: str, losses: Tensor) -> None:
    """Where `self.log` would put the members' mean, for callbacks, schedulers and progress bars."""
    trainer.callback_metrics[name] = losses.mean()
    trainer.progress_bar_metrics[name] = losses.mean().item()
