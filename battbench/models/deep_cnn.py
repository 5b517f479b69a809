"""The one-cycle CNN of Strange and dos Reis (2021)."""

import torch
from torch import nn

from battbench.models.mlp import dense_layers
from battbench.models.shapes import expect_axes, flat_size

_GROUPS = (((24, 6),), ((32, 3), (32, 3)), ((64, 3), (64, 3)), ((64, 3), (64, 3)))
"""The channels and kernel of each convolution, in the groups that are pooled together."""


class DeepCnn(nn.Module):
    """Four groups of unpadded convolutions, each with batch norm and pooling, then a dense layer.

    The paper's table gives 32 filters for the last four convolutions, which contradicts the shapes
    beside them. We follow the shapes, and use 64.
    """

    def __init__(self, input_shape: tuple[int, ...], outputs: int, dropout: float = 0.4) -> None:
        super().__init__()
        expect_axes(input_shape, "channels", "points")
        layers: list[nn.Module] = []
        width = input_shape[0]
        for group in _GROUPS:
            for channels, kernel in group:
                layers += [nn.Conv1d(width, channels, kernel), nn.ReLU()]
                width = channels
            layers += [nn.BatchNorm1d(width), nn.MaxPool1d(2)]
        self.features = nn.Sequential(*layers, nn.Flatten())
        self.head = dense_layers([flat_size(self.features, input_shape), 64, outputs], dropout)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.features(x))
