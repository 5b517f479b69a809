"""A LightningDataModule of `(x, y)` batches, for a user's own LightningModule and Trainer."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import torch
from lightning.pytorch import LightningDataModule
from torch.utils.data import DataLoader, Subset, TensorDataset


class PlainData(LightningDataModule):
    """
    Attributes:
        rows: those of the `train`, `validation` and `test` samples.
        test_ids: the `cell`, `cycle` and `part` of the test samples, in their loaders' order.
        input_shape, outputs: of one sample's `x` and `y`.
    """

    def __init__(
        self,
        x: np.ndarray,
        y: np.ndarray,
        rows: Mapping[str, np.ndarray],
        test_ids: pd.DataFrame,
        batch_size: int,
        seed: int,
    ) -> None:
        super().__init__()
        self.samples = TensorDataset(*(torch.tensor(own, dtype=torch.float32) for own in (x, y)))
        self.rows, self.test_ids, self.batch_size = rows, test_ids, batch_size
        self.input_shape, self.outputs = x.shape[1:], y.shape[1]
        self.generator = torch.Generator().manual_seed(seed)

    def train_dataloader(self) -> DataLoader:
        return self._loader("train", shuffle=True)

    def val_dataloader(self) -> DataLoader:
        return self._loader("validation")

    def test_dataloader(self) -> DataLoader:
        return self._loader("test")

    def predict_dataloader(self) -> DataLoader:
        return self._loader("test")

    def _loader(self, part: str, shuffle: bool = False) -> DataLoader:
        samples = Subset(self.samples, self.rows[part].tolist())
        return DataLoader(samples, self.batch_size, shuffle, generator=self.generator)
