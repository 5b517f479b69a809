"""Trains the members of many ensembles with Lightning, as many at once as pays."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback
from lightning.pytorch.callbacks import ProgressBar
from lightning.pytorch.loggers import CSVLogger, Logger
from lightning.pytorch.loggers.logger import DummyLogger
from lightning.pytorch.utilities.seed import isolate_rng
from torch import nn

from battbench.base.progress import progress_bar
from battbench.errors import DivergedError, UserError, unknown_name
from battbench.models.batlinet import BatLiNet
from battbench.models.estimator import State
from battbench.training.networks import callbacks as given
from battbench.training.networks import own_module
from battbench.training.networks.datamodule import Member, MemberData
from battbench.training.networks.fit import Trainee, fit, quiet_lightning
from battbench.training.networks.memory import keep_freed_memory
from battbench.training.networks.module import MemberModule
from battbench.training.networks.referencing import ReferencingModule
from battbench.training.networks.settings import TRAINER_DEFAULTS, trainer_settings
from battbench.training.networks.standings import Weights
from battbench.training.objects import built, listed
from battbench.training.stacking.stack import Stack, stack_capacity, step_values
from battbench.training.tasks import FitLog, Task
from battbench.training.threads import LARGE_STEP_VALUES, threads_for
from battbench.training.workspace import Workspace, current_workspace

__all__ = ["TRAINER_DEFAULTS", "train_networks"]


def train_networks(pool_x: np.ndarray, tasks: Sequence[Task], log: FitLog) -> None:
    """Fill in the states of every task's ensemble, starting from those it has, if any."""
    members = [
        Member(task, index, seed, *task.train_and_validation(seed))
        for task in tasks
        for index, seed in enumerate(task.ensemble.method.seeds)
    ]
    ensemble = tasks[0].ensemble
    keep_freed_memory()
    with quiet_lightning(), isolate_rng(include_cuda=False):
        work = step_values(_initial(members[0]), ensemble.input_shape, ensemble.method.batch_size)
        with threads_for(large=work >= LARGE_STEP_VALUES):
            states = list(_train(pool_x, members, log))
    for task in tasks:
        own = sorted(
            ((m.index, state) for m, state in states if m.task is task), key=lambda s: s[0]
        )
        task.ensemble.states = [state for _, state in own]


def _train(
    pool_x: np.ndarray, members: Sequence[Member], log: FitLog
) -> Iterator[tuple[Member, State]]:
    method, workspace = members[0].task.ensemble.method, current_workspace()
    settings = trainer_settings(method)
    callbacks = given.fresh_callbacks(settings.get("callbacks"))
    if own_module.trains_itself(method.model):
        for note in own_module.check_own_module(method):
            workspace.say(note)
        members = [own_module.with_whole_labels(member) for member in members]
    if choosing := given.choosing_the_weights(callbacks):
        workspace.say(
            f"With {given.names(choosing)}, a member keeps the weights that it ends with, and "
            "training.patience does not stop it."
        )
    capacity, fused = _arrangement(members, callbacks, workspace)
    stacks = list(_stacks(members, capacity))
    loggers = _loggers(settings, workspace)
    only = len(stacks) == 1 and not workspace.stacks and not method.pretrain
    epochs = settings["max_epochs"]
    has_bar = settings["enable_progress_bar"] or any(isinstance(c, ProgressBar) for c in callbacks)
    bar = progress_bar(f"Training {method.name}", len(stacks) * epochs)
    with nullcontext(lambda _: None) if has_bar else bar as advance:
        for stack in stacks:
            workspace.stacks += 1
            name = "" if only else _stack_name(stack, workspace.stacks)
            networks = [_initial(member) for member in stack]
            trainee = _trainee(name, pool_x, stack, networks, fused, epochs)
            fit(trainee, settings, loggers, workspace, advance)
            standings = trainee.standings
            advance(epochs - len(standings.history))
            log.seconds += standings.seconds
            log.samples_seen += standings.samples
            for column, weights in enumerate(standings.member_weights(trainee.module)):
                yield stack[column], _state(weights, networks[column])
                _log_curve(log, stack[column], [e[:, column].tolist() for e in standings.history])


def _arrangement(
    members: Sequence[Member], callbacks: Sequence[Callback], workspace: Workspace
) -> tuple[int, bool]:
    """How many members may train at once, and whether their layers are replaced by stacked ones."""
    ensemble = members[0].task.ensemble
    method = ensemble.method
    if own_module.trains_itself(method.model):
        return 1, False
    capacity = stack_capacity(_initial(members[0]), ensemble.input_shape, method.batch_size)
    unfit = given.unfit_for_a_stack(callbacks)
    if unfit and capacity > 1 and method.training.stack and len(members) > 1:
        workspace.say(
            f"{given.names(unfit)} cannot work on a stack of members, so they train one at a "
            "time, which is slower."
        )
    stacked = method.training.stack and not unfit
    return max(capacity, 1) if stacked else 1, capacity > 0 and not given.need_plain_layers(unfit)


def _stacks(members: Sequence[Member], capacity: int) -> Iterator[list[Member]]:
    """Members whose epochs are equally long, in stacks of about equal size."""
    by_steps = defaultdict(list)
    for member in members:
        by_steps[member.steps_per_epoch()].append(member)
    for alike in by_steps.values():
        size = math.ceil(len(alike) / math.ceil(len(alike) / capacity))
        yield from (alike[start : start + size] for start in range(0, len(alike), size))


def _stack_name(stack: Sequence[Member], number: int) -> str:
    return f"stack{number}-{stack[0].name}" if len(stack) == 1 else f"stack{number}"


def _loggers(settings: Mapping[str, Any], workspace: Workspace) -> list[Logger]:
    if workspace.on_trial or workspace.silent:
        return [DummyLogger()]
    if workspace.loggers:
        return workspace.loggers()
    if settings["logger"] is True:
        return [CSVLogger(settings.get("default_root_dir") or workspace.folder or ".", "logs")]
    loggers = built("A logger", listed(settings["logger"]))
    if wrong := [logger for logger in loggers if not isinstance(logger, Logger)]:
        raise UserError(f"trainer.logger takes loggers of lightning.pytorch, not {wrong[0]!r}.")
    return loggers


def _initial(member: Member) -> nn.Module:
    ensemble = member.task.ensemble
    torch.manual_seed(member.seed)
    network = ensemble.network(member.start)
    if part := ensemble.method.training.train_only:
        parts = dict(network.named_children())
        if part not in parts:
            raise unknown_name("training.train_only", part, parts)
        if ensemble.states:
            network.requires_grad_(False)
            parts[part].requires_grad_(True)
        elif not ensemble.method.pretrain:
            raise UserError(
                "training.train_only needs trained weights to start from: set finetune.run."
            )
    return network.train()


def _trainee(
    name: str,
    pool_x: np.ndarray,
    members: Sequence[Member],
    networks: Sequence[Any],
    fused: bool,
    epochs: int,
) -> Trainee:
    if own_module.trains_itself(type(networks[0])):
        data, standings = own_module.PairData(pool_x, members), own_module.OwnStandings(members[0])
        return Trainee(name, members, networks[0], data, standings)
    kind = ReferencingModule if isinstance(networks[0], BatLiNet) else MemberModule
    module = kind(Stack(networks, [m.seed for m in members], fused), members, epochs)
    return Trainee(name, members, module, MemberData(pool_x, members), module.standings)


def _state(weights: Weights, network: nn.Module) -> State:
    """A member's flat tensors, in the shapes and types of its own network."""
    if not all(tensor.isfinite().all() for tensor in weights.values()):
        own = own_module.trains_itself(type(network))
        rate = "its optimiser's learning rate" if own else "training.learning_rate"
        raise DivergedError(f"Training diverged. Lower {rate}.")
    return {
        name: weights.get(name, like).reshape(like.shape).to("cpu", like.dtype).numpy().copy()
        for name, like in network.state_dict().items()
    }


def _log_curve(log: FitLog, member: Member, losses: list[list[float]]) -> None:
    if member.task.fold is None:
        return
    for epoch, (train_loss, validation_loss) in enumerate(losses):
        if not (math.isnan(train_loss) and math.isnan(validation_loss)):
            place = {"fold": member.task.fold, "seed": member.seed, "epoch": epoch + 1}
            log.curves.append(
                place | {"train_loss": train_loss, "validation_loss": validation_loss}
            )
