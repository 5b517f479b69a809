"""A backbone other than the three built-in ones: any that `transformers` loads by name or path."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from battbench.base.cache import digest
from battbench.errors import UserError
from battbench.inputs.base import Input
from battbench.inputs.embedded import _IMAGENET_DEVIATION, _IMAGENET_MEAN, BACKBONES, Embedded

_BUILT_IN = tuple(BACKBONES)
_PROBE_PIXELS = 64


class Network(NamedTuple):
    """A frozen network, and how it wants its pictures.

    Attributes:
        size: the height and width that it was trained on, if it names them.
        has_pooler: false if its weights lack the pooling layer, which would then be random.
    """

    module: Any
    mean: tuple[float, ...]
    deviation: tuple[float, ...]
    size: tuple[int, int] | None
    has_pooler: bool

    def features(self, images: Any) -> Any:
        import torch

        pixels = images / 255
        if self.size:  # Not cropped, as photographs are: the edges hold the ends of the curves.
            pixels = torch.nn.functional.interpolate(
                pixels, self.size, mode="bilinear", antialias=True
            )
        mean, deviation = torch.tensor([self.mean, self.deviation])[:, :, None, None]
        output = self.module(pixel_values=(pixels - mean) / deviation)
        if self.has_pooler and (pooled := output.get("pooler_output")) is not None:
            return pooled.flatten(1)
        hidden = output.last_hidden_state
        is_map = hidden.ndim == 4  # Of (n, features, height, width), or else (n, tokens, features).
        return hidden.mean(dim=(2, 3) if is_map else 1)


@dataclass(frozen=True)
class HubEmbedded(Embedded):
    """`weights` is a digest of the network, so that no other's cached features pass for its own."""

    weights: str = ""

    def embed(self, images: Any) -> Any:
        return load_network(self.backbone, self.pretrained).features(images)


def register_backbone(model: type, options: Mapping[str, Any]) -> str:
    """Enter the backbone that a model's options name in `BACKBONES`, and return its digest.

    That is empty for a built-in one, and for a user's model, which may mean something else.
    """
    name = options.get("backbone")
    if not model.__module__.startswith("battbench.") or name is None or name in _BUILT_IN:
        return ""
    width, weights = _measured(name, options.get("pretrained", True))
    BACKBONES[name] = name, width
    return weights


def behind_front(model: Any, input: Input, options: Mapping[str, Any]) -> Input:
    """An input behind a model's frozen front, whichever backbone its options name."""
    weights = register_backbone(model, options)
    plain = model.frozen_front(input, **options)
    return HubEmbedded(**vars(plain), weights=weights) if weights else plain


@functools.cache
def _measured(name: str, pretrained: bool) -> tuple[int, str]:
    """How many features a network gives, and its digest."""
    import torch

    network = load_network(name, pretrained)
    try:
        features = network.features(torch.zeros(1, 3, _PROBE_PIXELS, _PROBE_PIXELS))
    except (AttributeError, RuntimeError, TypeError, ValueError) as error:
        kind = type(network.module).__name__
        raise UserError(
            f"The backbone {name}, a {kind}, makes no features of a picture."
        ) from error
    weights = [values.numpy() for values in network.module.state_dict().values()]
    return features.shape[1], digest(weights, network.module.config.to_json_string(), network[1:])


@functools.cache
def load_network(name: str, pretrained: bool) -> Network:
    try:
        import transformers
    except ImportError as error:
        raise UserError(
            "Image backbones need the `images` extra: pip install '.[images]'"
        ) from error
    import torch

    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            module, missing = _module(name, pretrained)
    # The libraries raise errors of many kinds, among them those of their HTTP client.
    except Exception as error:
        cause = str(error).strip().partition("\n")[0] or type(error).__name__
        raise UserError(
            f"The backbone {name} could not be loaded: {cause}\nmodel.backbone is one of "
            f"{', '.join(_BUILT_IN)}, a name on huggingface.co, or a folder with safetensors."
        ) from error
    if lacking := sorted(key for key in missing if "pooler." not in key):
        raise UserError(f"The weights of {name} lack {lacking[0]}, which would be left random.")
    module = getattr(module, "vision_model", module).eval().requires_grad_(False)
    settings = _preprocessing(name)
    return Network(
        module,
        tuple(settings.get("image_mean") or _IMAGENET_MEAN),
        tuple(settings.get("image_std") or _IMAGENET_DEVIATION),
        _size(settings, module.config),
        has_pooler=not missing,
    )


def _module(name: str, pretrained: bool) -> tuple[Any, list[str]]:
    """The network, and the names of the weights that its files lack. No code of theirs is run."""
    import torch
    from transformers import AutoConfig, AutoModel

    safe: dict[str, Any] = {"trust_remote_code": False}
    if not pretrained:
        return AutoModel.from_config(AutoConfig.from_pretrained(name, **safe), **safe).float(), []
    module, report = AutoModel.from_pretrained(
        name, use_safetensors=True, output_loading_info=True, dtype=torch.float32, **safe
    )
    return module, list(report["missing_keys"])


def _preprocessing(name: str) -> dict[str, Any]:
    """The settings alone, since the processors themselves may need torchvision."""
    from transformers import ImageProcessingMixin

    try:
        return ImageProcessingMixin.get_image_processor_dict(name)[0]
    except OSError:
        return {}


def _size(settings: Mapping[str, Any], config: Any) -> tuple[int, int] | None:
    cropped = settings.get("do_center_crop") and settings.get("crop_size")
    size = cropped or settings.get("size") or getattr(config, "image_size", None)
    if isinstance(size, Mapping):
        size = (size["height"], size["width"]) if "height" in size else size.get("shortest_edge")
    return (size, size) if isinstance(size, int) else size and (size[0], size[1])
