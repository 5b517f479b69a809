"""A transformer over cycles, a baseline of BatteryML (Zhang et al. 2024)."""

from torch import Tensor, nn

from battbench.models.attention import Attention, FeedForward
from battbench.models.shapes import expect_axes


class DecoderLayer(nn.Module):
    def __init__(self, width: int, heads: int, dropout: float) -> None:
        super().__init__()
        self.to_itself, self.to_memory = (Attention(width, heads, dropout) for _ in range(2))
        self.feed_forward = FeedForward(width, width, dropout)

    def forward(self, x: Tensor, memory: Tensor) -> Tensor:
        return self.feed_forward(self.to_memory(self.to_itself(x, x), memory))


class Transformer(nn.Module):
    """Decoder layers whose memory is their own input. Only the head knows the cycles' order."""

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        width: int = 16,
        layers: int = 2,
        heads: int = 4,
        dropout: float = 0.1,
    ) -> None:
        super().__init__()
        expect_axes(input_shape, "cycles", "points")
        cycles, points = input_shape
        self.embedding = nn.Linear(points, width)
        self.layers = nn.ModuleList(DecoderLayer(width, heads, dropout) for _ in range(layers))
        self.head = nn.Linear(cycles * width, outputs)

    def forward(self, x: Tensor) -> Tensor:
        x = memory = self.embedding(x)
        for layer in self.layers:
            x = layer(x, memory)
        return self.head(x.flatten(1))
