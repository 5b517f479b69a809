"""Stacks of fully connected layers."""

import itertools
import math
from collections.abc import Sequence

import torch
from torch import nn


def dense_layers(widths: Sequence[int], dropout: float = 0.0) -> nn.Sequential:
    """Linear layers from `widths[0]` to `widths[-1]`, with a ReLU after all but the last."""
    layers: list[nn.Module] = []
    for inputs, outputs in itertools.pairwise(widths):
        layers += [nn.ReLU(), nn.Dropout(dropout)] if layers else []
        layers += [nn.Linear(inputs, outputs)]
    return nn.Sequential(*layers)


class Mlp(nn.Module):
    """A multilayer perceptron on the flattened input.

    With hidden widths 2048-512-128 it is the indicator network of Couture (2022), and with six of
    16 the feature network of Abdul Kadir and Spitler (2023).
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        hidden: Sequence[int],
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.head = dense_layers([math.prod(input_shape), *hidden, outputs], dropout)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(x.flatten(1))
