"""The two halves of a transformer's layer, each followed by its residual sum and LayerNorm.

They compute what torch's own layers do. Those keep weights outside `nn.Linear`, so cannot stack.
"""

import math

import torch
from torch import Tensor, nn

from battbench.models.mlp import dense_layers


class FeedForward(nn.Module):
    """Two dense layers on the last axis."""

    def __init__(self, width: int, hidden: int, dropout: float) -> None:
        super().__init__()
        self.dense = dense_layers([width, hidden, width], dropout)
        self.dropout, self.norm = nn.Dropout(dropout), nn.LayerNorm(width)

    def forward(self, x: Tensor) -> Tensor:
        return self.norm(x + self.dropout(self.dense(x)))


class Attention(nn.Module):
    """Attention with several heads, from (batch, tokens, width) to a memory of the same shape."""

    def __init__(self, width: int, heads: int, dropout: float) -> None:
        super().__init__()
        if heads < 1 or width % heads:
            raise ValueError("width must be a multiple of heads")
        self.heads = heads
        self.query, self.key, self.value, self.out = (nn.Linear(width, width) for _ in range(4))
        self.weight_dropout, self.dropout = nn.Dropout(dropout), nn.Dropout(dropout)
        self.norm = nn.LayerNorm(width)

    def forward(self, x: Tensor, memory: Tensor, hidden: Tensor | None = None) -> Tensor:
        """`hidden` is (batch, tokens): those of the memory that get no attention."""
        query, key, value = (
            projected.unflatten(-1, (self.heads, -1)).transpose(1, 2)
            for projected in (self.query(x), self.key(memory), self.value(memory))
        )
        scores = query / math.sqrt(query.shape[-1]) @ key.mT
        if hidden is not None:
            # Not minus infinity, which would give NaN where every token is hidden.
            scores = scores.masked_fill(hidden[:, None, None], torch.finfo(scores.dtype).min)
        attended = self.weight_dropout(scores.softmax(-1)) @ value
        return self.norm(x + self.dropout(self.out(attended.transpose(1, 2).flatten(2))))
