"""The knot CNN of Kim et al. (2023)."""

from collections.abc import Sequence

import torch
from torch import nn

from battbench.models.shapes import expect_axes, flat_size


class KnotCnn(nn.Module):
    """Strided blocks of convolution, batch norm, ReLU and dropout, then one linear layer.

    The paper's last steps, `exp` and a cumulative sum, are in the `knots` target instead. The
    function and the loss are the same, every other model's knots are in order too, and this
    network can learn any target.
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        channels: Sequence[int] = (4, 8, 16, 32),
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        expect_axes(input_shape, "channels", "points")
        layers: list[nn.Module] = []
        for inputs, width in zip([input_shape[0], *channels], channels, strict=False):
            layers += [nn.Conv1d(inputs, width, kernel_size=4, stride=2, padding=1)]
            layers += [nn.BatchNorm1d(width), nn.ReLU(), nn.Dropout(dropout)]
        self.features = nn.Sequential(*layers, nn.Flatten())
        self.head = nn.Linear(flat_size(self.features, input_shape), outputs)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(self.features(x))
