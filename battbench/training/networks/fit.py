"""Fits one stack, or one user's module, with a Trainer of its own."""

import logging
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint, ModelCheckpoint, ModelSummary, ProgressBar
from lightning.pytorch.loggers.logger import DummyLogger
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from battbench.base.cache import digest
from battbench.errors import UserError
from battbench.training.networks import callbacks as given
from battbench.training.networks.checkpoints import Resumable
from battbench.training.networks.datamodule import Member, MemberData
from battbench.training.networks.settings import trainer_arguments
from battbench.training.networks.standings import Standings
from battbench.training.networks.watchers import EpochReport, Handover
from battbench.training.resuming import CHECKPOINTS, Stamp, furthest
from battbench.training.workspace import Workspace

_LOG_LEVELS = {
    "lightning.pytorch": logging.WARNING,
    "lightning.fabric": logging.WARNING,
    # These speak only if the user has asked for them.
    "lightning.pytorch.callbacks": logging.INFO,
    "lightning.pytorch.profilers": logging.INFO,
}
_NOISE = (
    "LeafSpec",
    "in eval mode at the start",
    "The `srun` command is available",
    "exists and is not empty",
    "but have no `validation_step`",
    "is smaller than the logging interval",
    "from a checkpoint that ended before the epoch ended",
    "Be aware that when using `ckpt_path`",
    "The dirpath has changed from",
)


@dataclass(frozen=True)
class Trainee:
    """What one Trainer fits.

    Attributes:
        name: of its folder of checkpoints; empty if it is its run's only one.
    """

    name: str
    members: Sequence[Member]
    module: LightningModule
    data: MemberData
    standings: Standings


def fit(
    trainee: Trainee,
    settings: Mapping[str, Any],
    loggers: list[Any],
    workspace: Workspace,
    advance: Callable[[float], None],
) -> None:
    """Train to the end, from the furthest checkpoint there is. The result is in the standings."""
    _check_folder(workspace.folder)
    standings, arguments = trainee.standings, trainer_arguments(settings)
    callbacks = _users_callbacks(trainee, settings, workspace)
    standings.keep_best = not given.choosing_the_weights(callbacks)
    spawns = _spawns(arguments.get("strategy"))
    # A bar cannot follow into a new process.
    ours: list[Callback] = [
        standings,
        EpochReport(standings, trainee.members, None if spawns else advance),
    ]

    resume_from = None
    if not workspace.on_trial and (callbacks or workspace.folder or workspace.saved):
        resumable = _resumable(trainee, workspace)
        callbacks.append(resumable)
        resume_from = _furthest(resumable.stamp.stack, settings["max_epochs"], workspace)
    if loggers and all(member.task.fold is None for member in trainee.members):
        loggers = [DummyLogger()]  # Callbacks may need one, but these members give no answer.

    with tempfile.TemporaryDirectory() as scratch, _explained_failures():
        # Under SLURM, Lightning would load any hpc_ckpt_N.ckpt of the working folder unasked.
        arguments.setdefault("default_root_dir", workspace.folder or scratch)
        handover = Handover(standings, Path(scratch) / "standings.pt")
        trainer = _trainer(arguments, [*ours, *([handover] if spawns else []), *callbacks], loggers)
        trainer.fit(
            trainee.module, datamodule=trainee.data, ckpt_path=resume_from, weights_only=True
        )
        if spawns:
            handover.receive()


def _check_folder(folder: Path | None) -> None:
    if folder and "::" in str(folder.resolve()):
        raise UserError(
            f"Lightning would read {folder.resolve()} as a chain of URLs, and write elsewhere.\n"
            "Choose a folder without :: in its path."
        )


def _users_callbacks(
    trainee: Trainee, settings: Mapping[str, Any], workspace: Workspace
) -> list[Callback]:
    callbacks = given.fresh_callbacks(settings.get("callbacks"))
    if settings["enable_checkpointing"] and not any(isinstance(c, Checkpoint) for c in callbacks):
        callbacks.append(ModelCheckpoint())
    if workspace.on_trial:
        return [callback for callback in callbacks if not isinstance(callback, Checkpoint)]
    root = Path(settings.get("default_root_dir") or workspace.folder or ".")
    given.place_checkpoints(callbacks, root / CHECKPOINTS, trainee.name)
    return callbacks


def _spawns(strategy: Any) -> bool:
    if isinstance(strategy, str):
        return bool(re.search("spawn|fork|notebook", strategy))
    return getattr(strategy, "_start_method", "popen") != "popen"


def _resumable(trainee: Trainee, workspace: Workspace) -> Resumable:
    method = trainee.members[0].task.ensemble.method
    stack = digest(
        method.to_config() | {"trainer": None},
        [(name, tensor.shape) for name, tensor in trainee.module.state_dict().items()],
        [
            (
                m.seed,
                m.train,
                m.validation,
                m.task.rows,
                m.task.y,
                m.task.ensemble.x_scaler,
                m.start,
            )
            for m in trainee.members
        ],
    )
    folder, identity = workspace.working_folder, workspace.identity
    where = str(folder) if folder else None
    stamp = Stamp(identity.problem, identity.job, workspace.run_id, stack, None, False, where)
    # Lightning's switch, which is off by default here only because its own files would stay.
    wanted = method.trainer.get("enable_checkpointing") is not False
    path = folder / f"{stack[:16]}.ckpt" if folder and wanted else None
    return Resumable(stamp, trainee.standings, path)


def _furthest(stack: str, max_epochs: int, workspace: Workspace) -> str | None:
    saved = furthest(workspace.saved, stack, max_epochs)
    if saved:
        workspace.resumed_epochs += saved.stamp.epochs or 0
    return str(saved.path) if saved else None


def _trainer(arguments: dict[str, Any], callbacks: list[Callback], loggers: list[Any]) -> Trainer:
    # Lightning refuses a callback whose switch is off.
    switches = {
        "enable_checkpointing": Checkpoint,
        "enable_progress_bar": ProgressBar,
        "enable_model_summary": ModelSummary,
    }
    for switch, kind in switches.items():
        wanted = arguments[switch] and kind is not Checkpoint
        arguments[switch] = wanted or any(isinstance(callback, kind) for callback in callbacks)
    try:
        return Trainer(**arguments, callbacks=callbacks, logger=loggers or False)
    except (MisconfigurationException, ValueError, TypeError) as error:
        raise UserError(f"Lightning refused the trainer settings: {error}") from error


@contextmanager
def _explained_failures() -> Iterator[None]:
    try:
        yield
    except SystemExit as stop:
        # Lightning's answer to Ctrl-C and SIGTERM. For the second its status is 0, as if done.
        raise KeyboardInterrupt from stop
    except (MisconfigurationException, ModuleNotFoundError) as error:
        raise UserError(f"Lightning refused to train: {error}") from error
    except (ValueError, RuntimeError) as error:
        if "more than 1 value per channel" in str(error):
            raise UserError(
                "This network's batch norm needs a larger batch. Raise batch_size."
            ) from error
        if str(error).startswith("Early stopping conditioned on metric"):
            raise UserError(str(error)) from error
        raise


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Lightning announces its hardware and tips for every stack, which buries our own output."""
    loggers = [logging.getLogger(name) for name in _LOG_LEVELS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(_LOG_LEVELS[logger.name])
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=f".*({'|'.join(map(re.escape, _NOISE))})")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
