"""Trains the members of many ensembles with Lightning, as many at once as pays."""

import logging
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from torch import nn

from battbench.base.progress import progress_bar
from battbench.base.specs import check_settings
from battbench.errors import DivergedError, UserError, check_count, unknown_name
from battbench.training.method import Method
from battbench.training.networks.datamodule import Member, MemberData
from battbench.training.networks.memory import keep_freed_memory
from battbench.training.networks.module import MemberModule
from battbench.training.stacking.stack import Stack, stack_capacity
from battbench.training.tasks import FitLog, Task

TRAINER_DEFAULTS = {
    "max_epochs": 40,
    "accelerator": "cpu",
    "devices": 1,
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
    "use_distributed_sampler": False,
}


def train_networks(pool_x: np.ndarray, tasks: Sequence[Task], log: FitLog) -> None:
    """Fill in the states of every task's ensemble, starting from those it has, if any."""
    members = [
        Member(task, index, seed, *task.train_and_validation(seed))
        for task in tasks
        for index, seed in enumerate(task.ensemble.method.seeds)
    ]
    ensemble = tasks[0].ensemble
    method = ensemble.method
    settings = _trainer_settings(method)
    keep_freed_memory()
    with _quiet_lightning(), torch.random.fork_rng(devices=[]):
        capacity = stack_capacity(_initial(members[0]), ensemble.input_shape, method.batch_size)
        stacks = list(_stacks(members, max(capacity, 1) if method.training.stack else 1))
        states: list[tuple[Member, dict[str, np.ndarray]]] = []
        with progress_bar(
            f"Training {method.name}", len(stacks) * settings["max_epochs"]
        ) as advance:
            for stack in stacks:
                trained = _train(pool_x, stack, capacity > 0, settings, log, advance)
                states += zip(stack, trained, strict=True)
    for task in tasks:
        own = sorted(
            ((m.index, state) for m, state in states if m.task is task), key=lambda s: s[0]
        )
        task.ensemble.states = [state for _, state in own]


def _trainer_settings(method: Method) -> dict[str, Any]:
    settings = TRAINER_DEFAULTS | dict(method.trainer)
    check_settings("trainer", Trainer.__init__, settings)
    if str(settings.get("precision", 32)) not in ("32", "32-true") and "mixed" not in str(
        settings["precision"]
    ):
        raise UserError(
            "trainer.precision must be 32, 16-mixed or bf16-mixed: weights are kept in 32 bits."
        )
    # Lightning's other strategies start the whole command again, in every process.
    if settings["devices"] != 1 and settings.setdefault("strategy", "ddp_spawn") in ("ddp", "auto"):
        raise UserError("With several devices, use trainer=ddp, whose strategy is ddp_spawn.")
    check_count("trainer.max_epochs", settings["max_epochs"])
    if not method.training.validation_share:
        settings["limit_val_batches"] = 0
    return settings


def _stacks(members: Sequence[Member], capacity: int) -> Iterator[list[Member]]:
    """Members whose epochs are equally long, in stacks of about equal size."""
    by_steps = defaultdict(list)
    for member in members:
        by_steps[member.steps_per_epoch()].append(member)
    for alike in by_steps.values():
        size = math.ceil(len(alike) / math.ceil(len(alike) / capacity))
        yield from (alike[start : start + size] for start in range(0, len(alike), size))


def _initial(member: Member) -> nn.Module:
    ensemble = member.task.ensemble
    torch.manual_seed(member.seed)
    network = ensemble.network(ensemble.states[member.index] if ensemble.states else None)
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


def _train(
    pool_x: np.ndarray,
    members: Sequence[Member],
    fused: bool,
    settings: dict[str, Any],
    log: FitLog,
    advance: Callable[[float], None],
) -> list[dict[str, np.ndarray]]:
    networks = [_initial(member) for member in members]
    stack = Stack(networks, [member.seed for member in members], fused)
    module = MemberModule(stack, members, settings["max_epochs"])
    callbacks = [*settings.get("callbacks", [])]
    if "spawn" not in str(settings.get("strategy")):  # A bar cannot follow into a new process.
        callbacks.append(_Advance(advance))
    try:
        trainer = Trainer(**dict[str, Any](settings, callbacks=callbacks))
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise UserError(f"Lightning refused the trainer settings: {error}") from error
    try:
        trainer.fit(module, datamodule=MemberData(pool_x, members))
    except SystemExit as stop:
        # Lightning's answer to Ctrl-C and SIGTERM. For the second its status is 0, as if done.
        raise KeyboardInterrupt from stop
    except ValueError as error:
        if "more than 1 value per channel" not in str(error):
            raise
        raise UserError(
            "This network's batch norm needs a larger batch. Raise batch_size."
        ) from error
    advance(settings["max_epochs"] - trainer.current_epoch)

    microseconds, samples = module.cost.tolist()
    log.seconds += microseconds / 1e6
    log.samples_seen += samples
    states = []
    for column, (member, weights) in enumerate(zip(members, module.member_weights(), strict=True)):
        if not all(tensor.isfinite().all() for tensor in weights.values()):
            raise DivergedError("Training diverged. Lower training.learning_rate.")
        template = networks[column].state_dict()
        states.append(
            {
                name: weights.get(name, like)
                .reshape(like.shape)
                .to("cpu", like.dtype)
                .numpy()
                .copy()
                for name, like in template.items()
            }
        )
        _log_curve(log, member, module.history[:, :, column].tolist())
    return states


def _log_curve(log: FitLog, member: Member, losses: list[list[float]]) -> None:
    if member.task.fold is None:
        return
    for epoch, (train_loss, validation_loss) in enumerate(losses):
        if not math.isnan(train_loss):
            place = {"fold": member.task.fold, "seed": member.seed, "epoch": epoch + 1}
            log.curves.append(
                place | {"train_loss": train_loss, "validation_loss": validation_loss}
            )


class _Advance(Callback):
    def __init__(self, advance: Callable[[float], None]) -> None:
        self.advance = advance

    def on_train_epoch_end(self, trainer: Trainer, module: Any) -> None:
        self.advance(1)


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Lightning announces its hardware and tips for every stack, which buries our own output."""
    loggers = [logging.getLogger(name) for name in ("lightning.pytorch", "lightning.fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*(LeafSpec|in eval mode at the start).*")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
