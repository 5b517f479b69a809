"""A frozen image network and health indicators side by side, from Couture (2022)."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

from battbench.inputs.embedded import BACKBONES, Embedded
from battbench.models.mlp import dense_layers

_IMAGE_WIDTH = 256


class Hybrid(nn.Module):
    """One layer narrows the backbone's features, which join the indicators in a dense head.

    The thesis does not say which normalisation follows the join. Batch norm has its count.
    """

    def __init__(
        self,
        input_shape: tuple[int, ...],
        outputs: int,
        backbone: str = "resnet18",
        pretrained: bool = True,
        hidden: Sequence[int] = (512, 1048, 256),
        dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.image_features = BACKBONES[backbone][1]
        joined = _IMAGE_WIDTH + input_shape[0] - self.image_features
        self.narrow = nn.Sequential(nn.Linear(self.image_features, _IMAGE_WIDTH), nn.ReLU())
        self.normalise = nn.BatchNorm1d(joined)
        self.head = dense_layers([joined, *hidden, outputs], dropout)

    @staticmethod
    def frozen_front(
        image: Any, backbone: str = "resnet18", pretrained: bool = True, **_: Any
    ) -> Embedded:
        return Embedded(image, backbone, pretrained, with_indicators=True)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        image, indicators = x[:, : self.image_features], x[:, self.image_features :]
        return self.head(self.normalise(torch.cat([self.narrow(image), indicators], dim=1)))
