"""Shape arithmetic for networks."""

import torch
from torch import nn

from battbench.errors import MismatchError


def expect_axes(input_shape: tuple[int, ...], *axes: str) -> None:
    """Refuse an input whose array does not have one dimension per name in `axes`."""
    if len(input_shape) != len(axes):
        raise MismatchError(
            f"it takes an array of ({', '.join(axes)}), and this input has shape {input_shape}"
        )


def flat_size(layers: nn.Module, input_shape: tuple[int, ...]) -> int:
    """How many values `layers` make of one input."""
    layers.eval()
    try:
        with torch.no_grad():
            return layers(torch.zeros(1, *input_shape)).numel()
    except RuntimeError as error:
        raise MismatchError(f"an input of shape {input_shape} is too small for it") from error
    finally:
        layers.train()
