"""Trains a network that answers by comparing a sample with labelled ones, as BatLiNet does."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from battbench.training.networks.datamodule import Batch, Member
from battbench.training.networks.module import MemberModule
from battbench.training.stacking.stack import Stack


class ReferencingModule(MemberModule):
    """One member. Its references are its own training samples, and never its validation ones."""

    def __init__(self, stack: Stack, members: Sequence[Member], max_epochs: int) -> None:
        super().__init__(stack, members, max_epochs)
        (member,) = members
        y = member.task.y
        labels = np.isfinite(y[member.train]).sum(axis=1)
        rows = member.train[labels == labels.max()]  # Not censored ones, which have fewer.
        self.candidates = rows[np.argsort(np.nansum(y[rows], axis=1), kind="stable")]
        self.seed = member.seed

    def on_train_start(self) -> None:
        """Hand the network references spread evenly from the lowest label to the highest."""
        super().on_train_start()
        network: Any = self.stack.network
        count = min(len(network.reference_y), len(self.candidates))
        places = (np.arange(count) + 0.5) * len(self.candidates) / count
        chosen = self._samples(self.candidates[places.astype(int), None])
        network.remember(chosen.x[:, 0], chosen.y[:, 0])

    def _loss_sums(self, batch: Batch, predicted: Tensor | None = None) -> tuple[Tensor, Tensor]:
        if not self.stack.training:
            return super()._loss_sums(batch)
        network: Any = self.stack.network
        # A generator for each step, so that a resumed run draws the same.
        rng = np.random.default_rng([self.seed, self.global_step, self.global_rank])
        drawn = rng.choice(self.candidates, (len(batch.x), network.training_references))
        others = self._samples(drawn)
        intra, inter = network.estimates(batch.x[:, 0], others.x, others.y)
        intra_loss, count = super()._loss_sums(batch, intra[:, None])
        inter_loss, _ = super()._loss_sums(batch, inter[:, None])
        return (1 - network.alpha) * intra_loss + network.alpha * inter_loss, count

    def _samples(self, rows: np.ndarray) -> Batch:
        batch = self.trainer.datamodule.gather(torch.from_numpy(rows))  # type: ignore[attr-defined]
        return Batch(*(tensor.to(self.device) for tensor in batch))
