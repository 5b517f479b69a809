"""The one LightningDataModule: tensors in memory, and a stream of batches for every member."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from lightning.pytorch import LightningDataModule

from battbench.models.estimator import State
from battbench.training.tasks import Task


@dataclass(frozen=True)
class Member:
    """One network to train: its task, its place in that task's ensemble, and its samples."""

    task: Task
    index: int
    seed: int
    train: np.ndarray
    validation: np.ndarray

    @property
    def name(self) -> str:
        fold = self.task.fold
        return f"{'extra' if fold is None else f'fold{fold}'}-seed{self.seed}"

    @property
    def start(self) -> State | None:
        """The trained weights that it starts from, if any."""
        states = self.task.ensemble.states
        return states[self.index] if states else None

    def steps_per_epoch(self) -> int:
        method = self.task.ensemble.method
        return method.training.steps_per_epoch or math.ceil(len(self.train) / method.batch_size)


class Batch(NamedTuple):
    """`x` is (batch, members, ...). The others are (batch, members, size).

    `known` is 1 where `y` is a label, `bound` is 1 where it is only a lower bound, and where
    both are 0 it is padding.
    """

    x: torch.Tensor
    y: torch.Tensor
    known: torch.Tensor
    bound: torch.Tensor


class MemberData(LightningDataModule):
    """Batches for members that train side by side. Each has its own samples, order and scaler."""

    def __init__(self, pool_x: np.ndarray, members: Sequence[Member]) -> None:
        super().__init__()
        self.x = torch.from_numpy(pool_x)
        self.batch_size = members[0].task.ensemble.method.batch_size
        self.steps = members[0].steps_per_epoch()

        # One table of labels for all members. Its last row is padding.
        tasks = list({id(member.task): member.task for member in members}.values())
        sizes = [len(task.rows) for task in tasks]
        first_row = dict(zip(map(id, tasks), np.cumsum([0, *sizes]), strict=False))
        padding = np.full((1, tasks[0].y.shape[1]), np.nan)
        y = np.concatenate([*(task.y for task in tasks), padding])
        at_least = np.concatenate([*(task.at_least for task in tasks), padding])
        known, bound = np.isfinite(y), np.isfinite(at_least) & ~np.isfinite(y)
        labels = np.nan_to_num(np.where(known, y, at_least)), known, bound
        self.labels = torch.from_numpy(np.array(labels, np.float32))
        self.pool_row = torch.from_numpy(np.concatenate([*(task.rows for task in tasks), [0]]))

        self.streams = [_Stream(first_row[id(m.task)] + m.train, m.seed) for m in members]
        self.epochs_drawn = 0
        self.validation = np.full(
            (max(len(m.validation) for m in members), len(members)), len(y) - 1
        )
        for column, member in enumerate(members):
            rows = first_row[id(member.task)] + member.validation
            self.validation[: len(rows), column] = rows

        scalers = [member.task.ensemble.x_scaler for member in members]
        self.gain = torch.tensor(np.array([1 / s.deviation for s in scalers])).float()
        self.mean = torch.tensor(np.array([s.mean for s in scalers])).float()
        self.has_gaps = pool_x.dtype != np.uint8 and not np.isfinite(pool_x).all()

    def train_dataloader(self) -> "_Epoch":
        return _Epoch(self, training=True)

    def val_dataloader(self) -> "_Epoch":
        return _Epoch(self, training=False)

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        if device.type == "cpu":  # Lightning would walk through the batch to move nothing.
            return batch
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    def index_batches(self, training: bool) -> Sequence[torch.Tensor]:
        """One epoch of (batch, members) rows of the label table: this process's share of them."""
        if not training:
            return torch.from_numpy(self.validation).split(self.batch_size)
        # A resumed run draws the epochs that are done, so that the order goes on as it would have.
        while self.trainer and self.epochs_drawn < self.trainer.current_epoch:
            self._draw_epoch()
        rows = self._draw_epoch()
        rank, world = (
            (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)
        )
        return [batch[rank::world] for batch in rows.split(self.batch_size)]

    def _draw_epoch(self) -> torch.Tensor:
        self.epochs_drawn += 1
        count = self.steps * self.batch_size
        return torch.from_numpy(np.stack([stream.take(count) for stream in self.streams], axis=1))

    def gather(self, rows: torch.Tensor) -> Batch:
        flat = rows.reshape(-1)
        x = self.x.index_select(0, self.pool_row[flat]).unflatten(0, rows.shape).float()
        x = x.sub_(self.mean).mul_(self.gain)
        if self.has_gaps:
            x = x.nan_to_num_(0, 0, 0)
        return Batch(x, *self.labels.index_select(1, flat).unflatten(1, rows.shape))


class _Stream:
    """A member's training samples without end, shuffled anew for each pass."""

    def __init__(self, rows: np.ndarray, seed: int) -> None:
        self.rows, self.left, self.rng = rows, rows[:0], np.random.default_rng(seed)

    def take(self, count: int) -> np.ndarray:
        passes = max(math.ceil((count - len(self.left)) / len(self.rows)), 0)
        queue = np.concatenate(
            [self.left, *(self.rng.permutation(self.rows) for _ in range(passes))]
        )
        self.left = queue[count:]
        return queue[:count]


@dataclass
class _Epoch:
    """A plain iterable, since a DataLoader's per-sample work costs more than these networks do."""

    data: MemberData
    training: bool

    def __len__(self) -> int:
        data = self.data
        return data.steps if self.training else math.ceil(len(data.validation) / data.batch_size)

    def __iter__(self) -> Iterator[Batch]:
        for rows in self.data.index_batches(self.training):
            yield self.data.gather(rows)
