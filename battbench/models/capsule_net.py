"""The capsule network of Couture (2022), with the dynamic routing of Sabour et al. (2017)."""

from collections.abc import Sequence

import torch
from torch import nn

from battbench.models.mlp import dense_layers
from battbench.models.shapes import expect_axes, flat_size

_KERNELS = (5, 5, 3, 5, 5, 3)
PRIMARY_DIMENSIONS = 8


def squash(vectors: torch.Tensor) -> torch.Tensor:
    """Shrink vectors along the last axis to lengths under 1, keeping their directions."""
    squared = vectors.square().sum(-1, keepdim=True)
    return vectors * squared / (1 + squared) / (squared + 1e-9).sqrt()


def route(votes: torch.Tensor, iterations: int) -> torch.Tensor:
    """Routing by agreement: (batch, upper, lower, dimensions) -> (batch, upper, dimensions)."""
    agreement = votes.new_zeros(votes.shape[:3])
    for _ in range(iterations - 1):
        # Only the last pass carries gradient: the earlier ones just settle the couplings.
        upper = squash(agreement.softmax(1).unsqueeze(2) @ votes.detach())
        agreement = agreement + (votes.detach() @ upper.mT).squeeze(3)
    return squash(agreement.softmax(1).unsqueeze(2) @ votes).squeeze(2)


class CapsuleLayer(nn.Module):
    def __init__(self, lower: int, upper: int, dimensions: int, iterations: int) -> None:
        super().__init__()
        self.iterations = iterations
        # Scaled so that the sum of the votes starts in the range where squash has a slope.
        deviation = upper / (lower * dimensions) ** 0.5
        self.weight = nn.Parameter(
            deviation * torch.randn(lower, PRIMARY_DIMENSIONS, upper, dimensions)
        )

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        primary = squash(x.movedim(1, -1).reshape(len(x), -1, PRIMARY_DIMENSIONS))
        votes = torch.einsum("bli,liud->buld", primary, self.weight).contiguous()
        return route(votes, self.iterations).flatten(1)


class CapsuleNet(nn.Module):
    """Six convolutions, primary capsules, one routed layer of capsules and a dense head.

    The thesis gives the kernels and the head, but no channels or strides. We add batch norm, since
    our pictures are nearly all white and their differences would otherwise drown. The last
    convolution's channels must be a multiple of 8.
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        channels: Sequence[int] = (8, 16, 16, 16, 16, 16),
        strides: Sequence[int] = (2, 2, 1, 2, 1, 1),
        capsules: int = 8,
        dimensions: int = 8,
        iterations: int = 3,
        hidden: Sequence[int] = (512, 256),
    ) -> None:
        super().__init__()
        expect_axes(input_shape, "colours", "height", "width")
        if channels[-1] % PRIMARY_DIMENSIONS:
            raise ValueError(f"the last of channels must be a multiple of {PRIMARY_DIMENSIONS}")
        layers: list[nn.Module] = []
        inputs = [input_shape[0], *channels[:-1]]
        for before, width, kernel, stride in zip(inputs, channels, _KERNELS, strides, strict=True):
            # No padding in the first layer: zeros would draw a black frame around the picture.
            layers += [nn.Conv2d(before, width, kernel, stride, kernel // 2 if layers else 0)]
            layers += [nn.BatchNorm2d(width), nn.ReLU()]
        self.features = nn.Sequential(*layers[:-1])
        lower = flat_size(self.features, input_shape) // PRIMARY_DIMENSIONS
        self.capsules = CapsuleLayer(lower, capsules, dimensions, iterations)
        self.head = dense_layers([capsules * dimensions, *hidden, outputs])

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        x = x.contiguous(memory_format=torch.channels_last)
        return self.head(self.capsules(self.features(x)))
