"""Makes every checkpoint of a stack one that its run can go on from, to the same last digit."""

import dataclasses
import time
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import Checkpoint

from battbench.base.files import atomic_path
from battbench.training.networks.standings import Standings
from battbench.training.resuming import STAMP, Stamp

TRAINING_PER_SAVING = 100
"""A working checkpoint is due after training for this many times as long as the last one took."""


class Resumable(Checkpoint):
    """Stamps the checkpoints that any callback saves, and keeps a working one at `path`.

    As a `Checkpoint`, it runs last at an epoch's end, after whatever may stop the training.
    """

    def __init__(self, stamp: Stamp, standings: Standings, path: Path | None) -> None:
        self.stamp, self.standings, self.path = stamp, standings, path
        self.due_at = 0.0
        self.restored: dict[str, Any] = {}

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if self.path is None:
            return
        last = trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs
        started = time.monotonic()
        if trainer.strategy.broadcast(last or started >= self.due_at):
            if trainer.is_global_zero:
                with atomic_path(self.path) as scratch:
                    trainer.save_checkpoint(scratch)
            else:
                trainer.save_checkpoint(self.path)  # It writes nothing, but all must take part.
            self.due_at = time.monotonic() + TRAINING_PER_SAVING * (time.monotonic() - started)

    def on_save_checkpoint(self, trainer: Trainer, module: Any, checkpoint: dict[str, Any]) -> None:
        between_epochs = not self.standings.epoch_samples
        stamp = dataclasses.replace(
            self.stamp,
            epochs=len(self.standings.history) if between_epochs else None,
            stopped=bool(trainer.should_stop),
        )
        checkpoint[STAMP] = dataclasses.asdict(stamp)

    def on_load_checkpoint(self, trainer: Trainer, module: Any, checkpoint: dict[str, Any]) -> None:
        trainer.should_stop = checkpoint[STAMP]["stopped"]
        if trainer.max_steps != -1:
            _close_epoch(checkpoint["loops"]["fit_loop"])

    def setup(self, trainer: Trainer, module: Any, stage: str) -> None:
        self.trainer = trainer

    def state_dict(self) -> dict[str, Any]:
        device = self.trainer.strategy.root_device
        metrics = self.trainer.callback_metrics
        return {
            "random": torch.get_rng_state(),
            "cuda_random": torch.cuda.get_rng_state(device) if device.type == "cuda" else None,
            "metrics": {name: float(value) for name, value in metrics.items()},
        }

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.restored = state_dict

    def on_train_start(self, trainer: Trainer, module: Any) -> None:
        if not self.restored:
            return
        torch.set_rng_state(self.restored["random"])
        if self.restored["cuda_random"] is not None and module.device.type == "cuda":
            torch.cuda.set_rng_state(self.restored["cuda_random"], module.device)
        # Lightning steps these after it has saved an epoch, and does not make up for it.
        for config in trainer.lr_scheduler_configs:
            if (
                config.reduce_on_plateau
                and config.interval == "epoch"
                and module.automatic_optimization
                and len(self.standings.history) % config.frequency == 0
                and config.monitor in self.restored["metrics"]
            ):
                config.scheduler.step(self.restored["metrics"][config.monitor])


def _close_epoch(loop: dict[str, Any]) -> None:
    """Mark a saved epoch as over. With `max_steps`, Lightning would go on inside it."""
    for counts in (loop["epoch_progress"][span] for span in ("total", "current")):
        counts["completed"] = counts["processed"]
    for name in ("epoch_loop.batch_progress", "epoch_loop.val_loop.batch_progress"):
        loop[name]["current"] = dict.fromkeys(loop[name]["current"], 0)
        loop[name]["is_last_batch"] = False
