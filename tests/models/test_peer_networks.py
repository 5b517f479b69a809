"""The networks of BatLiNet, BatteryLife and BatteryML."""

import numpy as np
import pytest
import torch
from torch import nn

import battbench
from battbench.errors import MismatchError
from battbench.models.batlinet import BatLiNet, without_glitches
from battbench.models.cycle_patch import CyclePatchTransformer, EncoderLayer
from battbench.models.transformer import DecoderLayer
from battbench.training.samples import collect
from battbench.training.stacking.stack import stack_capacity
from tests.small import OBSERVE, small_run

GRID = (2, 17, 20)


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def copy_attention(ours, theirs):
    for name in ("weight", "bias"):
        parts = [getattr(layer, name) for layer in (ours.query, ours.key, ours.value)]
        getattr(theirs, f"in_proj_{name}").data = torch.cat(parts)
    theirs.out_proj = ours.out


def test_the_layers_compute_what_torchs_own_do():
    x, memory = torch.randn(2, 3, 5, 8)
    ours, theirs = DecoderLayer(8, 4, 0), nn.TransformerDecoderLayer(8, 4, 8, 0, batch_first=True)
    copy_attention(ours.to_itself, theirs.self_attn)
    copy_attention(ours.to_memory, theirs.multihead_attn)
    theirs.linear1, *_, theirs.linear2 = ours.feed_forward.dense
    torch.testing.assert_close(ours(x, memory), theirs(x, memory))

    unseen = torch.arange(5) > torch.tensor([[0], [2], [4]])
    ours = EncoderLayer(8, 6, 4, 0)
    theirs = nn.TransformerEncoderLayer(8, 4, 6, 0, batch_first=True)
    copy_attention(ours.attention, theirs.self_attn)
    theirs.linear1, *_, theirs.linear2 = ours.feed_forward.dense
    torch.testing.assert_close(ours(x, unseen), theirs(x, src_key_padding_mask=unseen))


@pytest.mark.parametrize(
    ("model", "shape"),
    [("transformer", (20, 100)), ("cycle_patch_mlp", GRID), ("cycle_patch_transformer", GRID)],
)
def test_members_train_side_by_side(model, shape):
    method = battbench.method(model)
    assert stack_capacity(method.model(shape, 1, **method.options), shape, 32) > 1


def test_cycles_to_come_get_no_attention():
    network, x = CyclePatchTransformer(GRID, 1, width=8, layers=1), torch.randn(1, *GRID)
    x[:, :, 5:] = 0
    masks = []
    network.layers[0].register_forward_hook(lambda _, seen, made: masks.append(seen[1]))
    network(x)
    assert masks[0][0].tolist() == [False] * 5 + [True] * 12
    assert network(torch.zeros_like(x)).isfinite().all()


def test_batlinet_at_the_papers_size():
    with torch.device("meta"):
        network = BatLiNet((6, 100, 1000), 1)
    assert network.intra[-2].in_features == 32 * 10 * 110
    assert network.base_row == 9
    assert round(sum(weight.numel() for weight in network.parameters()) / 1e6, 2) == 2.27


@pytest.mark.parametrize("count", [3, 4])
def test_batlinet_blends_its_own_estimate_with_the_median_of_its_references(count):
    network = BatLiNet(GRID, 1, channels=4, alpha=0.2, references=6)
    x, others, labels = torch.randn(2, *GRID), torch.randn(count, *GRID), torch.randn(count, 1)
    network.remember(others, labels)
    with torch.no_grad():
        own = network.head(network.intra(without_glitches(x - x[:, :, 1:2])))
        each = [
            label + network.head(network.inter(without_glitches(x - other)))
            for other, label in zip(others, labels, strict=True)
        ]
        median = np.median(torch.stack(each).numpy(), axis=0)
        np.testing.assert_allclose(network(x), 0.8 * own.numpy() + 0.2 * median, atol=1e-6)


def test_glitches_are_zeroed_and_the_rest_is_kept():
    smooth = (torch.linspace(0, 20, 1000).sin() + 2) * torch.linspace(1, 2, 100)[:, None]
    curves = smooth + 0.1 * torch.randn(100, 1000)
    curves[3, 10] += 50
    curves[5, 500:510] += 30
    curves[7] *= 40
    cleaned = without_glitches(curves)
    assert cleaned[3, 10] == 0
    assert not cleaned[5, 500:510].any()
    assert cleaned[5, 400:470].all()
    assert not cleaned[7].any()
    assert ((cleaned == curves) | (cleaned == 0)).all()
    assert (cleaned != 0).any(dim=1).sum() == 99


def test_a_saved_batlinet_holds_training_cells_as_its_references(cells, tmp_path):
    settings = {"seeds": [0], "window": {"before": 0, "after": 0}, "interval.method": "none"}
    result = small_run("batlinet", cells, **settings, **{"model.references": 32})
    result.predictors[0].save(tmp_path)
    ensemble = battbench.load_predictors(tmp_path, trust_code=False)[0].ensemble
    state, trained = ensemble.states[0], set(result.lives.query("part == 'train'")["cell"])
    labelled = [cell for cell in cells if cell.id in trained and not cell.censored]
    labelled.sort(key=lambda cell: cell.cycle_life)

    count = int(state["reference_count"].item())
    lives = np.exp(ensemble.y_scaler.unscale(state["reference_y"][:count, 0]))
    np.testing.assert_allclose(lives, [cell.cycle_life for cell in labelled], rtol=1e-5)
    x = collect(ensemble.method.input, labelled, lambda _: np.array([OBSERVE])).x
    np.testing.assert_allclose(state["reference_x"][:count], ensemble.x_scaler.scale(x), atol=1e-3)


@pytest.mark.parametrize("alpha", [0.0, 1.0])
def test_alpha_chooses_which_branch_of_batlinet_learns(cells, alpha):
    settings = {"seeds": [0], "interval.method": "none", "training.weight_decay": 0.0}
    result = small_run("batlinet", cells, **settings, **{"model.alpha": alpha})
    ensemble = result.predictors[0].ensemble
    torch.manual_seed(0)
    first = ensemble.network().state_dict()
    learnt = [
        not np.array_equal(first[name], ensemble.states[0][name])
        for name in ("intra.0.weight", "inter.0.weight")
    ]
    assert learnt == [alpha == 0, alpha == 1]


def test_too_few_rows_for_batlinet_are_refused(cells):
    with pytest.raises(MismatchError, match="too small"):
        small_run("batlinet", cells, **{"input.rows": 10})
