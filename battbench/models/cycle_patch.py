"""The CyclePatch networks of BatteryLife (Tan et al. 2025), in which each cycle is one token."""

import torch
from torch import Tensor, nn

from battbench.inputs.cycle_patches import CyclePatches
from battbench.models.attention import Attention, FeedForward
from battbench.models.shapes import expect_axes

_BLANK = 1e-6
"""A cycle that has not happened is missing, so it arrives as zeros, give or take rounding."""
_LONGEST_WAVE = 10_000.0


def _token_shape(input_shape: tuple[int, ...]) -> tuple[int, int]:
    expect_axes(input_shape, "channels", "cycles", "points")
    channels, cycles, points = input_shape
    return cycles, channels * points


def _patches(x: Tensor) -> Tensor:
    """(batch, cycles, values): each cycle's channels, end to end."""
    return x.transpose(1, 2).flatten(2)


def _blocks(count: int, width: int, hidden: int, dropout: float) -> list[nn.Module]:
    return [FeedForward(width, hidden, dropout) for _ in range(count)]


def sinusoids(tokens: int, width: int) -> Tensor:
    """(tokens, width): a sine and a cosine of each token's place, at ever longer wavelengths."""
    angle = torch.arange(tokens)[:, None] / _LONGEST_WAVE ** (torch.arange(0, width, 2) / width)
    return torch.stack([angle.sin(), angle.cos()], dim=-1).flatten(1)[:, :width]


class CyclePatchMlp(nn.Module):
    """The same blocks encode every cycle, and more blocks read all the cycles together."""

    required_input = CyclePatches

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        width: int = 32,
        hidden: int = 256,
        cycle_layers: int = 12,
        layers: int = 7,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        cycles, values = _token_shape(input_shape)
        sizes = width, hidden, dropout
        self.encoder = nn.Sequential(nn.Linear(values, width), *_blocks(cycle_layers, *sizes))
        self.layers = nn.Sequential(nn.Linear(cycles * width, width), *_blocks(layers, *sizes))
        self.head = nn.Linear(width, outputs)

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.layers(self.encoder(_patches(x)).flatten(1)).relu())


class EncoderLayer(nn.Module):
    def __init__(self, width: int, hidden: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.attention = Attention(width, heads, dropout)
        self.feed_forward = FeedForward(width, hidden, dropout)

    def forward(self, x: Tensor, unseen: Tensor) -> Tensor:
        return self.feed_forward(self.attention(x, x, unseen))


class CyclePatchTransformer(nn.Module):
    """The same blocks encode every cycle, and each then attends to those that have happened."""

    required_input = CyclePatches

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        width: int = 256,
        hidden: int = 64,
        cycle_layers: int = 1,
        layers: int = 12,
        heads: int = 4,
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        cycles, values = _token_shape(input_shape)
        blocks = _blocks(cycle_layers, width, hidden, dropout)
        self.encoder = nn.Sequential(nn.Linear(values, width), *blocks)
        self.layers = nn.ModuleList(
            EncoderLayer(width, hidden, heads, dropout) for _ in range(layers)
        )
        self.head = nn.Linear(cycles * width, outputs)

    def forward(self, x: Tensor) -> Tensor:
        patches = _patches(x)
        unseen = patches.abs().amax(dim=-1) < _BLANK
        tokens = self.encoder(patches)
        tokens = tokens + sinusoids(*tokens.shape[1:]).to(tokens)
        for layer in self.layers:
            tokens = layer(tokens, unseen)
        return self.head(tokens.flatten(1))
