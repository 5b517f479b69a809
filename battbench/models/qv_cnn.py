"""The 2-D CNN on Q(V) matrices of Abdul Kadir and Spitler (2023)."""

from collections.abc import Sequence

import torch
from torch import nn

from battbench.models.mlp import dense_layers
from battbench.models.shapes import expect_axes, flat_size


class QvCnn(nn.Module):
    """A convolution over 5 x 5 tiles and three of 3 x 3, each with batch norm and pooling.

    The report does not give the width of the dense layer, and leaves it linear. Ours has a ReLU.
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        channels: Sequence[int] = (16, 32, 64, 64),
        hidden: int = 64,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        expect_axes(input_shape, "cycles", "points")
        layers: list[nn.Module] = []
        for inputs, width in zip([1, *channels], channels, strict=False):
            layers += [
                nn.Conv2d(inputs, width, 3, padding=1) if layers else nn.Conv2d(1, width, 5, 5)
            ]
            layers += [nn.BatchNorm2d(width), nn.ReLU(), nn.MaxPool2d(2, ceil_mode=True)]
        self.features = nn.Sequential(*layers, nn.Flatten())
        self.head = dense_layers(
            [flat_size(self.features, (1, *input_shape)), hidden, outputs], dropout
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.features(x.unsqueeze(1)))
