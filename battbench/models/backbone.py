"""A frozen, pretrained image network with a dense head, from Couture (2022)."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

from battbench.inputs.embedded import Embedded
from battbench.models.mlp import dense_layers


class BackboneHead(nn.Module):
    """The head alone: the backbone never changes, so its features are computed once, as an input.

    A table in the thesis gives widths of 512 and 128, but its parameter counts need 512 and 256.
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        backbone: str = "resnet18",
        pretrained: bool = True,
        hidden: Sequence[int] = (512, 256),
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.head = dense_layers([input_shape[0], *hidden, outputs], dropout)

    @staticmethod
    def frozen_front(
        image: Any, backbone: str = "resnet18", pretrained: bool = True, **_: Any
    ) -> Embedded:
        return Embedded(image, backbone, pretrained)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return self.head(x)
