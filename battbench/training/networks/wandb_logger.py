"""Lightning's WandbLogger, on a run that is open already."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from lightning.pytorch.loggers import WandbLogger

from battbench.base.progress import console


class GuardedWandbLogger(WandbLogger):
    """Training goes on if wandb fails. Epochs count from 1, as in a run's report."""

    failed = False

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        counted = {"epoch": metrics["epoch"] + 1} if "epoch" in metrics else {}
        with self._guarded():
            super().log_metrics({**metrics, **counted}, step)

    def log_hyperparams(self, params: Any) -> None:
        with self._guarded():
            super().log_hyperparams(params)

    def after_save_checkpoint(self, checkpoint_callback: Any) -> None:
        with self._guarded():
            super().after_save_checkpoint(checkpoint_callback)

    def finalize(self, status: str) -> None:
        with self._guarded():
            super().finalize(status)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self.failed:
                console.print(f"Warning: wandb failed ({error}). Training goes on.")
            self.failed = True
