"""An LSTM over cycles, a baseline of BatteryML (Zhang et al. 2024)."""

import torch
from torch import nn

from battbench.models.shapes import expect_axes


class Lstm(nn.Module):
    """Reads one curve after another, and answers from its state at the last."""

    def __init__(
        self, input_shape: tuple[int, ...], outputs: int, width: int = 32, layers: int = 2
    ) -> None:
        super().__init__()
        expect_axes(input_shape, "cycles", "points")
        self.features = nn.LSTM(input_shape[1], width, layers, batch_first=True)
        self.head = nn.Linear(width, outputs)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.features(x)[0][:, -1])
