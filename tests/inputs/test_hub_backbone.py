"""Small networks of several families, made here with random weights and loaded from folders."""

import json

import numpy as np
import pytest
import torch

import battbench
from battbench.errors import UserError
from battbench.inputs import hub_backbone
from battbench.inputs.embedded import BACKBONES
from battbench.prediction.predictor import Predictor
from battbench.training.samples import collect
from tests.small import OBSERVE, small_run

transformers = pytest.importorskip("transformers")
pytestmark = pytest.mark.slow

_TOKENS = {"hidden_size": 12, "num_hidden_layers": 1, "num_attention_heads": 2}
_TOKENS |= {"intermediate_size": 8}
_PATCHES = _TOKENS | {"image_size": 24, "patch_size": 8}
_STAGES = {"hidden_sizes": [8, 12], "depths": [1, 1]}
FAMILIES = {
    "ResNetForImageClassification": _STAGES | {"embedding_size": 4},
    "ConvNextForImageClassification": _STAGES | {"num_stages": 2},
    "ViTForImageClassification": _PATCHES,
    "SwinModel": {"image_size": 32, "embed_dim": 6, "depths": [1, 1], "num_heads": [1, 1]}
    | {"window_size": 2},
    "CLIPModel": {"vision_config": _PATCHES, "text_config": _TOKENS | {"vocab_size": 8}},
}


def saved(folder, family, settings=None, seed=0):
    kind = getattr(transformers, family)
    torch.manual_seed(seed)
    network = kind(kind.config_class(**settings or FAMILIES[family])).eval()
    network.save_pretrained(folder)
    return network


def as_in_a_new_process():
    hub_backbone.load_network.cache_clear()
    hub_backbone._measured.cache_clear()
    for name in BACKBONES.keys() - hub_backbone._BUILT_IN:
        del BACKBONES[name]


def front(folder, size=48):
    settings = {"model.backbone": str(folder), "input.size": size}
    method = battbench.method("backbone", **settings | {"input.leg": "discharge"})
    return method.seen_input


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_gives_features_that_follow_the_picture(family, tmp_path):
    saved(tmp_path, family)
    pictures = 255 * torch.rand(2, 3, 48, 48, generator=torch.Generator().manual_seed(0))
    features = front(tmp_path).embed(pictures)
    assert features.shape == (2, 12)
    assert not torch.equal(*features)


def test_the_saved_weights_and_scaling_are_used_and_no_random_pooler(tmp_path):
    network = saved(tmp_path, "ViTForImageClassification")
    scaling = {"image_mean": [0.5] * 3, "image_std": [0.25] * 3, "size": 24}
    (tmp_path / "preprocessor_config.json").write_text(json.dumps(scaling))
    pictures = 255 * torch.rand(2, 3, 24, 24, generator=torch.Generator().manual_seed(0))
    expected = network.vit((pictures / 255 - 0.5) / 0.25).last_hidden_state.mean(dim=1)
    torch.testing.assert_close(front(tmp_path).embed(pictures), expected)


def test_new_weights_in_a_folder_are_another_input(tmp_path):
    """Or the cached features of the old ones would be used."""
    saved(tmp_path, "ResNetForImageClassification")
    before = front(tmp_path)
    saved(tmp_path, "ResNetForImageClassification", seed=1)
    as_in_a_new_process()
    assert front(tmp_path) != before


def test_a_hybrid_trains_on_one_and_loads_again(cells, tmp_path):
    saved(tmp_path / "net", "ConvNextForImageClassification")
    settings = {"model.backbone": str(tmp_path / "net"), "model.hidden": [4], "seeds": [0]}
    result = small_run("hybrid", cells, **settings | {"interval.method": "none"})
    (predictor,) = result.predictors
    predictor.save(tmp_path / "model")
    as_in_a_new_process()
    loaded = Predictor.load(tmp_path / "model")
    samples = collect(loaded.method.seen_input, cells[:2], lambda _: np.array([OBSERVE]))
    np.testing.assert_allclose(loaded.predict(samples)[1], predictor.predict(samples)[1])


def test_what_is_no_whole_image_network_is_refused(tmp_path):
    saved(tmp_path / "text", "BertModel", _TOKENS | {"vocab_size": 8})
    with pytest.raises(UserError, match="a BertModel, makes no features of a picture"):
        front(tmp_path / "text")

    saved(tmp_path / "part", "ViTForImageClassification")
    config = tmp_path / "part" / "config.json"
    config.write_text(json.dumps(json.loads(config.read_text()) | {"num_hidden_layers": 2}))
    with pytest.raises(UserError, match="would be left random"):
        front(tmp_path / "part")

    with pytest.raises(UserError, match="could not be loaded"):
        front(tmp_path)
