"""Callbacks that show training as it goes: to the progress bar, to loggers, to a parent process."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import Callback, Trainer

from battbench.base.progress import console
from battbench.training.networks.datamodule import Member
from battbench.training.networks.standings import Standings

LOSSES = ("train_loss", "validation_loss")


class EpochReport(Callback):
    """Gives the loggers each epoch's losses, of the members that answer for a fold, and their mean.

    They go in one call, and not through `self.log`, whose bookkeeping would slow every step.
    """

    def __init__(
        self,
        standings: Standings,
        members: Sequence[Member],
        advance: Callable[[float], None] | None,
    ) -> None:
        self.standings, self.advance = standings, advance
        self.names = {
            column: member.name
            for column, member in enumerate(members)
            if member.task.fold is not None
        }
        self.failed: set[int] = set()

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if self.advance:
            self.advance(1)
        if not trainer.loggers or not trainer.is_global_zero or not (row := self._row()):
            return
        for place, logger in enumerate(trainer.loggers):
            try:
                if place not in self.failed:
                    logger.log_metrics(row | {"epoch": trainer.current_epoch}, trainer.global_step)
                    logger.save()
            except Exception as error:
                self.failed.add(place)
                console.print(
                    f"Warning: {type(logger).__name__} failed ({error}). Training goes on."
                )

    def _row(self) -> dict[str, float]:
        row: dict[str, float] = {}
        for loss, values in zip(LOSSES, self.standings.history[-1].tolist(), strict=True):
            own = {
                f"{loss}/{name}": values[column]
                for column, name in self.names.items()
                if not math.isnan(values[column])
            }
            if own:
                row |= {loss: sum(own.values()) / len(own)} | own
        return row


class Handover(Callback):
    """Brings the standings back from spawned processes. Lightning brings only weights."""

    def __init__(self, standings: Standings, path: Path) -> None:
        self.standings, self.path, self.threads = standings, path, torch.get_num_threads()

    def setup(self, trainer: Trainer, module: Any, stage: str) -> None:
        torch.set_num_threads(min(self.threads, torch.get_num_threads()))

    def on_fit_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.is_global_zero:
            torch.save(self.standings.state_dict(), self.path)

    def receive(self) -> None:
        self.standings.load_state_dict(torch.load(self.path, "cpu", weights_only=True))
