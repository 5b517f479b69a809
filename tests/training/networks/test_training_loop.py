"""The training loop against one written out in plain torch."""

import math
from dataclasses import replace

import numpy as np
import pytest
import torch

import battbench
from battbench.training.networks.datamodule import Member, MemberData
from battbench.training.networks.train import train_networks
from battbench.training.samples import collect
from battbench.training.tasks import FitLog, make_task
from tests.small import OBSERVE

EPOCHS, STEPS, SEED = 7, 2, 3


def trained(cells, batch_size, target="cycle_life", **training):
    method = battbench.method(
        "feature_mlp",
        target=target,
        model={"hidden": [6]},
        seeds=[SEED],
        batch_size=batch_size,
        training={"steps_per_epoch": STEPS, "learning_rate": 0.02, "weight_decay": 0.5, **training},
        trainer={"max_epochs": EPOCHS},
    )
    pool = collect(method.input, cells, lambda _: np.array([OBSERVE - 2, OBSERVE]))
    task, log = make_task(method, pool, cells, fold=0), FitLog()
    train_networks(pool.x, [task], log)
    return pool, task, log


def by_hand(pool, task, loss_of):
    """Weights at the best epoch, and each epoch's losses. Every batch is all training samples."""
    ensemble, training = task.ensemble, task.ensemble.method.training
    x = torch.tensor(ensemble.x_scaler.scale_and_fill(pool.x[task.rows])).float()
    y = torch.tensor(task.y).float()
    train, validation = task.train_and_validation(SEED)
    torch.manual_seed(SEED)
    network = ensemble.network()
    kind = {"adamw": torch.optim.AdamW, "adam": torch.optim.Adam}[training.optimizer]
    optimizer = kind(network.parameters(), weight_decay=training.weight_decay)
    losses, states = [], []
    for epoch in range(EPOCHS):
        cosine = (1 + math.cos(math.pi * epoch / EPOCHS)) / 2
        factor = {"constant": 1, "cosine": cosine, "step": 0.9 if epoch >= 5 else 1}
        optimizer.param_groups[0]["lr"] = training.learning_rate * factor[training.schedule]
        steps = []
        for _ in range(STEPS):
            optimizer.zero_grad()
            loss = loss_of(network(x[train]), y[train])
            loss.backward()
            optimizer.step()
            steps.append(loss.item())
        losses.append([np.mean(steps), loss_of(network(x[validation]), y[validation]).item()])
        states.append({name: value.numpy().copy() for name, value in network.state_dict().items()})
    return states[np.argmin(np.array(losses)[:, 1])], losses


def assert_as_by_hand(pool, task, log, loss_of):
    state, losses = by_hand(pool, task, loss_of)
    curve = [[row["train_loss"], row["validation_loss"]] for row in log.curves]
    np.testing.assert_allclose(curve, losses, rtol=1e-4)
    for name, weights in task.ensemble.states[0].items():
        np.testing.assert_allclose(weights, state[name], atol=1e-5)


@pytest.fixture(scope="module")
def dead(cells):
    """Ten cells of known life: eight train, with two samples each, and two validate."""
    return [cell for cell in cells if not cell.censored][:10]


@pytest.mark.parametrize(
    ("optimizer", "schedule", "loss"),
    [("adamw", "cosine", "mse"), ("adamw", "step", "mae"), ("adam", "constant", "mse")],
)
def test_losses_and_weights_are_those_of_a_plain_loop(dead, optimizer, schedule, loss):
    losses = {"mse": torch.nn.functional.mse_loss, "mae": torch.nn.functional.l1_loss}
    run = trained(dead, 16, optimizer=optimizer, schedule=schedule, loss=loss)
    assert_as_by_hand(*run, losses[loss])


def test_the_loss_of_knots_is_on_their_cycles_in_units_of_a_typical_life(dead):
    pool, task, log = trained(dead, 16, target="knots", loss="mae")
    mean, deviation = (torch.tensor(v).float() for v in vars(task.ensemble.y_scaler).values())

    def loss_of(predicted, y):
        ours, true = ((scaled * deviation + mean).exp().cumsum(1) for scaled in (predicted, y))
        return (ours - true).abs().mean() / mean.exp().sum()

    assert np.isfinite(task.y).all()
    assert_as_by_hand(pool, task, log, loss_of)


def test_validation_takes_whole_cells_that_do_not_train_and_others_for_each_seed(dead):
    _, task, _ = trained(dead, 16)
    held = []
    for seed in range(5):
        train, validation = task.train_and_validation(seed)
        assert sorted([*train, *validation]) == list(range(20))
        assert not set(task.cell[train]) & set(task.cell[validation])
        held += set(task.cell[validation])
    assert sorted(held) == list(range(10))


def test_scalers_are_fitted_to_the_tasks_own_cells(dead):
    method = battbench.method("ridge", target="cycle_life")
    pool = collect(method.input, dead, lambda _: np.array([OBSERVE]))
    task = make_task(method, pool, dead[:6])
    np.testing.assert_allclose(task.ensemble.x_scaler.mean, pool.x[:6].mean(axis=0), rtol=1e-4)
    lives = np.log([cell.cycle_life for cell in dead[:6]])
    np.testing.assert_allclose(task.y[:, 0], (lives - lives.mean()) / lives.std(), atol=1e-6)


def test_a_censored_cell_costs_only_where_its_life_is_predicted_too_short(cells):
    censored = next(cell for cell in cells if cell.censored)
    # Stopped so early that every prediction is above its bound.
    early = replace(censored, record=censored.view(OBSERVE))
    some = [cell for cell in cells if not cell.censored][:9]
    pool, task, log = trained([early, *some], 16)
    bound = torch.tensor(task.at_least[0]).float()

    def loss_of(predicted, y):
        errors = torch.where(
            y.isnan(), (predicted - bound).clamp(max=0), predicted - y.nan_to_num()
        )
        return errors.square().mean()

    assert np.isnan(task.y).sum() == 2
    assert_as_by_hand(pool, task, log, loss_of)


def test_each_pass_takes_every_training_sample_once_in_a_new_order(dead):
    pool, task, _ = trained(dead, 16)
    train, validation = task.train_and_validation(SEED)
    passes = MemberData(pool.x, [Member(task, 0, SEED, train, validation)]).index_batches(True)
    first, second = (rows[:, 0].tolist() for rows in passes)
    assert sorted(first) == sorted(second) == train.tolist()
    assert first != second
