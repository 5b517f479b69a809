"""A shallow CNN on incremental capacity curves. See docs/methods/ic_cnn.md for the thesis."""

from collections.abc import Sequence

import torch
from torch import nn

from battbench.models.shapes import expect_axes, flat_size


class IcCnn(nn.Module):
    """Blocks of convolution, batch norm, ReLU and pooling, then one linear layer.

    The thesis ends in a ReLU to keep the remaining life positive. We learn a standardised
    target, which must be free to go negative, so that ReLU is off unless `final_relu` is set,
    and the target keeps the life positive.
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        channels: int = 3,
        first_kernel: int = 7,
        first_stride: int = 2,
        later_kernels: Sequence[int] = (5, 5),
        pool: bool = True,
        final_relu: bool = False,
    ) -> None:
        super().__init__()
        expect_axes(input_shape, "channels", "points")
        layers: list[nn.Module] = []
        for index, kernel in enumerate([first_kernel, *later_kernels]):
            stride = first_stride if index == 0 else 1 if pool else 2
            width = channels if index else input_shape[0]
            layers += [nn.Conv1d(width, channels, kernel, stride, (kernel - 1) // 2)]
            layers += [nn.BatchNorm1d(channels), nn.ReLU()]
            layers += [nn.MaxPool1d(2)] if pool else []
        self.features = nn.Sequential(*layers, nn.Flatten())
        self.head = nn.Linear(flat_size(self.features, input_shape), outputs)
        self.final_relu = final_relu

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        y = self.head(self.features(x))
        return y.relu() if self.final_relu else y
