"""An image as a frozen, pretrained backbone sees it. Being an input, it is computed only once."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from battbench.cell import Record
from battbench.errors import MismatchError, UserError, check_choice
from battbench.inputs.base import Input
from battbench.inputs.image import Image
from battbench.inputs.indicators import Indicators

BACKBONES = {
    "resnet18": ("timm/resnet18.a1_in1k", 512),
    "resnet50": ("microsoft/resnet-50", 2048),
    "dinov2": ("facebook/dinov2-small", 384),
}
"""Each backbone's name on huggingface.co, and how many features it gives."""

_IMAGENET_MEAN, _IMAGENET_DEVIATION = (0.485, 0.456, 0.406), (0.229, 0.224, 0.225)
_CHUNK_IMAGES = 8


@dataclass(frozen=True)
class Embedded(Input):
    """(features,): the backbone's pooled output, followed by the window's indicators if asked."""

    image: Image
    backbone: str = "resnet18"
    pretrained: bool = True
    with_indicators: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.image, Image):
            raise MismatchError(f"A backbone takes an image, not {type(self.image).__name__}.")
        check_choice("model.backbone", self.backbone, BACKBONES)

    @property
    def needs(self) -> str:
        return self.image.needs

    @property
    def is_built_in(self) -> bool:
        return self.image.is_built_in

    @property
    def indicators(self) -> Indicators:
        leg = "charge" if self.image.leg == "charge" else "discharge"
        return replace(Indicators(window=self.image.window), leg=leg)

    def can_see(self, record: Record, cycles: np.ndarray) -> np.ndarray:
        seen = self.image.can_see(record, cycles)
        return seen & self.indicators.can_see(record, cycles) if self.with_indicators else seen

    def __call__(self, view: Record) -> np.ndarray:
        return self.batch([view])[0]

    def batch(self, views: Sequence[Record]) -> np.ndarray:
        import torch

        chunks = (views[i : i + _CHUNK_IMAGES] for i in range(0, len(views), _CHUNK_IMAGES))
        with torch.no_grad():
            images = (torch.from_numpy(self.image.batch(chunk)).float() for chunk in chunks)
            features = torch.cat([self.embed(chunk) for chunk in images]).numpy()
        return (
            np.hstack([features, self.indicators.batch(views)])
            if self.with_indicators
            else features
        )

    def embed(self, images: Any) -> Any:
        """(n, features) for a tensor of (n, 3, size, size) pixel values from 0 to 255."""
        import torch

        mean, deviation = torch.tensor([_IMAGENET_MEAN, _IMAGENET_DEVIATION])[:, :, None, None]
        pixels = ((images / 255 - mean) / deviation).contiguous(memory_format=torch.channels_last)
        return load_backbone(self.backbone, self.pretrained)(pixels).pooler_output.flatten(1)


@functools.cache
def load_backbone(name: str, pretrained: bool) -> Any:
    try:
        import transformers
    except ImportError as error:
        raise UserError(
            "Image backbones need the `images` extra.\n"
            "In the battbench checkout, run: pip install '.[images]'"
        ) from error
    import torch

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    repository = BACKBONES[name][0]
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            if name == "resnet18":
                network = _resnet18(repository, pretrained)
            elif pretrained:
                network = transformers.AutoModel.from_pretrained(repository, use_safetensors=True)
            else:
                config = transformers.AutoConfig.from_pretrained(repository)
                network = transformers.AutoModel.from_config(config)
    except OSError as error:
        raise UserError(
            f"The weights of {name} could not be had from huggingface.co/{repository}.\n"
            "Check the connection, or point HF_HOME at a cache that holds them."
        ) from error
    return network.eval().requires_grad_(False)


def _resnet18(repository: str, pretrained: bool) -> Any:
    """timm's weights in transformers' ResNet, since timm itself needs torchvision."""
    import safetensors.torch
    from huggingface_hub import hf_hub_download
    from transformers import ResNetConfig, ResNetModel

    config = ResNetConfig(layer_type="basic", depths=[2] * 4, hidden_sizes=[64, 128, 256, 512])
    network = ResNetModel(config)
    if pretrained:
        weights = safetensors.torch.load_file(hf_hub_download(repository, "model.safetensors"))
        network.load_state_dict(
            {_renamed(k): v for k, v in weights.items() if not k.startswith("fc.")}
        )
    return network


def _renamed(timm_name: str) -> str:
    found = re.fullmatch(r"(?:layer(\d)\.(\d)\.)?(conv|bn|downsample\.)(\d)\.(\w+)", timm_name)
    assert found is not None
    stage, block, kind, number, tensor = found.groups()
    layer = "convolution" if kind == "conv" or number == "0" else "normalization"
    if stage is None:
        return f"embedder.embedder.{layer}.{tensor}"
    branch = "shortcut" if kind == "downsample." else f"layer.{int(number) - 1}"
    return f"encoder.stages.{int(stage) - 1}.layers.{block}.{branch}.{layer}.{tensor}"
