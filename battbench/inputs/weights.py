"""Fetches the weights that an input needs before it is computed, and explains a failure."""

from collections.abc import Sequence

import numpy as np

from battbench.cell import Record
from battbench.errors import UserError
from battbench.inputs.base import Input
from battbench.inputs.embedded import BACKBONES, Embedded, load_backbone
from battbench.inputs.hub_backbone import HubEmbedded


def computed(input: Input, views: Sequence[Record]) -> np.ndarray:
    """`input.batch(views)`, for any input that may have a backbone in front."""
    if isinstance(input, Embedded) and not isinstance(input, HubEmbedded):
        _fetch(input.backbone, input.pretrained)
    return input.batch(views)


def _fetch(backbone: str, pretrained: bool) -> None:
    try:
        load_backbone(backbone, pretrained)
    except UserError:
        raise
    # huggingface_hub lets through the errors of whichever HTTP library its version uses.
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise UserError(
            f"The weights of {backbone} could not be had from "
            f"huggingface.co/{BACKBONES[backbone][0]}: {cause}.\n"
            "Check the connection and run the command again, or point HF_HOME at a cache that "
            "holds them."
        ) from error
