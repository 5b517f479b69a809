"""The papers' architectures."""

import sys

import numpy as np
import pytest
import torch
import yaml

import battbench
from battbench.errors import UserError
from battbench.inputs.embedded import Embedded, load_backbone
from battbench.inputs.image import Image
from battbench.models.capsule_net import CapsuleNet, route, squash
from battbench.runs import catalog
from tests.small import small_run


def count(network):
    return sum(weight.numel() for weight in network.parameters())


@pytest.mark.parametrize(
    ("model", "shape", "outputs", "parameters"),
    [
        ("ic_cnn", (1, 1000), 1, 325),
        ("deep_cnn", (3, 926), 1, 270_841),
        *(("knot_cnn", (3, 128), knots, 2916 + 257 * knots) for knots in (2, 3, 4)),
        ("indicator_mlp", (12,), 1, 1_141_505),
        ("indicator_mlp", (10,), 1, 1_137_409),
        ("backbone", (512,), 1, 394_241),
        ("backbone", (2048,), 1, 1_180_673),
        ("hybrid", (512 + 12,), 1, 1_076_017),
    ],
)
def test_parameter_counts_are_the_papers(model, shape, outputs, parameters):
    method = battbench.method(model)
    assert count(method.model(shape, outputs, **method.options)) == parameters


def test_the_capsule_network_at_the_papers_size():
    path = catalog.CONF_DIR / "experiment/couture_capsule.yaml"
    with torch.device("meta"):
        network = CapsuleNet((3, 256, 256), 1, **yaml.safe_load(path.read_text())["model"])
    assert count(network.head) == 2_229_249
    assert count(network) == pytest.approx(45_506_049, rel=0.01)


def test_routing_strengthens_the_capsule_whose_votes_agree():
    votes = torch.zeros(1, 2, 4, 2)
    votes[0, 0, :, 0] = 1
    votes[0, 1, :, 0] = torch.tensor([1.0, -1, 1, -0.5])
    once, thrice = (route(votes, iterations).norm(dim=-1)[0] for iterations in (1, 3))
    assert once[0] == pytest.approx(squash(torch.tensor([2.0, 0]))[0])
    assert thrice[0] > once[0] + 0.05


def test_capsule_transfer_retrains_the_head_alone(cells):
    def weights(train_only):
        result = small_run("capsule_transfer", cells, training={"train_only": train_only}, **quick)
        return result.predictors[0].ensemble.states[0]

    quick = {"seeds": [0], "interval": {"method": "none"}}
    head, capsules = weights("head"), weights("capsules")
    same = {name.split(".")[0] for name in head if np.array_equal(head[name], capsules[name])}
    changed = {
        name.split(".")[0] for name in head if not np.array_equal(head[name], capsules[name])
    }
    assert (same, changed) == ({"features"}, {"head", "capsules"})


@pytest.mark.usefixtures("backbones")
def test_the_backbone_has_the_published_weights(cells):
    import safetensors.torch
    from huggingface_hub import hf_hub_download

    published = safetensors.torch.load_file(
        hf_hub_download("timm/resnet18.a1_in1k", "model.safetensors")
    )
    last = load_backbone("resnet18", True).encoder.stages[3].layers[1].layer[1]
    assert torch.equal(last.convolution.weight, published["layer4.1.conv2.weight"])
    view, image = cells[0].view(10), Image(size=64).adapted(cells[0].record.kinds)
    assert not np.allclose(Embedded(image)(view), Embedded(image, pretrained=False)(view))


def test_without_the_extra_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(UserError, match=r"pip install '\.\[images\]'"):
        load_backbone.__wrapped__("resnet50", True)


@pytest.mark.parametrize("method", ["dropout", "trained_dropout"])
def test_dropout_gives_an_interval_for_each_output(cells, method):
    result = small_run("knot_cnn", cells, seeds=[0], interval={"method": method})
    answers = result.predictions.query("seed == 'all'")
    assert (answers["lower"] < answers["upper"]).all()
    rates = result.predictors[0].calibration.dropout_rates
    assert set(rates) == set(answers["output"])
    assert (set(rates.values()) == {0.2}) == (method == "trained_dropout")


def test_dropout_intervals_are_refused_for_a_model_without_dropout(cells):
    with pytest.raises(UserError, match="has no dropout"):
        small_run("ic_cnn", cells, interval={"method": "dropout"})
