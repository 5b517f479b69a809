"""Members that train side by side learn what they would alone."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torch import nn

import battbench
from battbench.models.ic_cnn import IcCnn
from battbench.models.knot_cnn import KnotCnn
from battbench.models.mlp import Mlp
from battbench.models.qv_cnn import QvCnn
from battbench.training.stacking.layers import StackedDropout
from battbench.training.stacking.stack import Stack, stack_capacity
from tests.small import OBSERVE, small_run

NO_INTERVAL = {"interval": {"method": "none"}}


class OwnWeights(nn.Module):
    def __init__(self, input_shape, outputs):
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(*input_shape, outputs))

    def forward(self, x):
        return x @ self.weight


class MixesSamples(Mlp):
    def forward(self, x):
        return self.head(x - x.mean(0))


def states(result, fold=0):
    return result.predictors[fold].ensemble.states


def assert_same_weights(ours, theirs):
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_allclose(ours[name], theirs[name], atol=2e-4, rtol=1e-3, err_msg=name)


@pytest.mark.parametrize(
    ("build", "shape"),
    [
        (IcCnn, (1, 1000)),
        (
            lambda *a: IcCnn(*a, channels=4, first_kernel=15, first_stride=5, later_kernels=(7, 4)),
            (2, 777),
        ),
        (lambda *a: IcCnn(*a, pool=False), (1, 200)),
        (lambda *a: KnotCnn(*a, dropout=0), (3, 128)),
        (QvCnn, (40, 40)),
        (lambda *a: Mlp(*a, hidden=[8, 8]), (5,)),
    ],
)
def test_a_stack_has_the_outputs_gradients_and_statistics_of_plain_torch(build, shape):
    torch.manual_seed(0)
    networks = [build(shape, 2) for _ in range(3)]
    for layer in (
        m for network in networks for m in network.modules() if isinstance(m, nn.BatchNorm1d)
    ):
        nn.init.normal_(layer.weight)  # A negative scale turns the pooling round.
    stack, x = Stack(networks, [0, 1, 2], fused=True), torch.randn(8, 3, *shape)
    together, alone = stack(x), networks[1](x[:, 1])
    together.square().sum().backward()
    alone.square().sum().backward()
    torch.testing.assert_close(together[:, 1], alone, atol=1e-4, rtol=1e-3)
    for name, weight in stack.network.named_parameters():
        plain = networks[1].get_parameter(name).grad
        ours = weight.grad.chunk(3)[1] if weight.requires_grad else torch.zeros_like(plain)
        torch.testing.assert_close(ours, plain, atol=2e-3, rtol=2e-3)
    for name, buffer in stack.network.named_buffers():
        torch.testing.assert_close(
            buffer.chunk(3)[1], networks[1].get_buffer(name), atol=1e-5, rtol=1e-4
        )


@pytest.mark.parametrize("model", ["ic_cnn", "knot_cnn"])
def test_a_stacked_member_learns_the_weights_it_learns_alone(cells, model):
    settings = {
        "trainer.max_epochs": 6,
        "training.patience": 2,
        "trainer.gradient_clip_val": 0.5,
        "split": "kfold",
    }
    together = small_run(model, cells, seeds=[4, 0, 7], **settings, **NO_INTERVAL)
    alone = small_run(
        model, cells, seeds=[0], **settings, **NO_INTERVAL, **{"training.stack": False}
    )
    for fold in (0, 3):
        assert_same_weights(states(together, fold)[1], states(alone, fold)[0])
    assert not np.allclose(*(state["head.weight"] for state in states(together)[:2]), atol=0.01)


def test_each_member_stops_on_its_own_and_keeps_its_best_epoch(cells):
    settings = {
        "training.patience": 2,
        "training.schedule": "constant",
        "training.learning_rate": 0.03,
    }
    result = small_run(
        "feature_mlp",
        cells,
        seeds=[0, 1, 2, 3],
        **settings,
        **NO_INTERVAL,
        **{"trainer.max_epochs": 40},
    )
    losses = [
        [r["validation_loss"] for r in result.log.curves if r["seed"] == seed] for seed in range(4)
    ]
    assert len({len(own) for own in losses}) > 1
    assert all(len(own) == np.argmin(own) + 3 for own in losses)
    epochs = {"trainer.max_epochs": int(np.argmin(losses[0])) + 1}
    stopped_there = small_run("feature_mlp", cells, seeds=[0], **settings, **NO_INTERVAL, **epochs)
    assert_same_weights(states(result)[0], states(stopped_there)[0])


def test_dropout_drops_at_its_rate_with_a_mask_for_each_member_and_step():
    dropout = StackedDropout(0.25, seeds=[0, 1], place=0)
    first, second = (dropout(torch.ones(200, 50)).view(100, 2, 50) for _ in range(2))
    assert (first == 0).float().mean() == pytest.approx(0.25, abs=0.02)
    assert first.mean() == pytest.approx(1, abs=0.03)
    assert not torch.equal(first, second)
    assert not torch.equal(first[:, 0], first[:, 1])


def test_what_cannot_be_stacked_is_found_out_and_trains_one_at_a_time(cells):
    assert stack_capacity(Mlp((5,), 1, [4]), (5,), 32) > 1
    assert stack_capacity(OwnWeights((5,), 1), (5,), 32) == 0
    assert stack_capacity(MixesSamples((5,), 1, [4]), (5,), 32) == 0
    method = battbench.method("feature_mlp", seeds=[0, 1], trainer={"max_epochs": 2})
    result = battbench.run(
        replace(method, model=OwnWeights, options={}),
        cells,
        observe=OBSERVE,
        split="holdout",
        **NO_INTERVAL,
    )
    assert all(state["weight"].any() for state in states(result))


def test_a_censored_cell_pushes_a_short_prediction_up(cells):
    settings = {
        "trainer.max_epochs": 30,
        "training.validation_share": 0.0,
        "training.learning_rate": 0.02,
    }
    short = [replace(cell, cycle_life=30 + index) for index, cell in enumerate(cells[1:])]
    lives = []
    for stopped_at in (OBSERVE + 2, 100):
        censored = replace(cells[0], record=cells[0].view(stopped_at), cycle_life=None)
        result = small_run(
            "feature_mlp", [censored, *short], split="none", **NO_INTERVAL, **settings
        )
        lives.append(result.lives["prediction"].iloc[0])
    assert lives[1] > 1.3 * lives[0]


def test_a_network_that_diverges_says_so(cells):
    with pytest.raises(battbench.UserError, match="diverged"):
        small_run(
            "feature_mlp",
            cells,
            **NO_INTERVAL,
            **{
                "training.learning_rate": 900,
                "training.weight_decay": 900,
                "training.steps_per_epoch": 20,
            },
        )


def test_a_job_told_to_terminate_does_not_end_as_if_done(cells):
    import signal

    from lightning.pytorch import Callback

    class Terminate(Callback):
        def on_train_batch_end(self, *_):
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt):
        small_run("feature_mlp", cells, **NO_INTERVAL, trainer={"callbacks": [Terminate()]})


@pytest.mark.parametrize(("points", "dropout"), [(64, 0.2), (37, 0.5), (16, 0.0)])
def test_a_chain_of_dropout_blocks_has_the_gradients_of_its_layers(monkeypatch, points, dropout):
    def tensors():
        torch.manual_seed(0)
        stack = Stack(
            [KnotCnn((3, points), 2, dropout=dropout) for _ in range(2)], [0, 1], fused=True
        )
        assert len(stack.network.features.dropout_blocks) == 4
        x = torch.randn(8, 2, 3, points, requires_grad=True)
        stack(x).square().sum().backward()
        return [x.grad, *(w.grad for w in stack.parameters() if w.requires_grad), *stack.buffers()]

    chained = tensors()
    monkeypatch.setattr(
        "battbench.training.stacking.dropout_chain.run_dropout_chain", lambda *_: None
    )
    torch.testing.assert_close(chained, tensors(), atol=1e-4, rtol=1e-3)
