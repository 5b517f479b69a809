"""Finds the checkpoints that a run can go on from. Reading one never runs code."""

import pickle
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from battbench.errors import UserError

CHECKPOINTS, WORKING = "checkpoints", "resume"
STAMP = "battbench"
"""The key of a checkpoint under which its `Stamp` is."""
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Identity:
    """Digests of a run.

    Attributes:
        problem: of its cells and config, less the trainer's settings. `ckpt_path` requires it.
        job: of its cells, whole config and code. Going on unasked requires it.
    """

    problem: str = ""
    job: str = ""


@dataclass(frozen=True)
class Stamp:
    """What a checkpoint says of itself.

    Attributes:
        stack: a digest of the members that it holds, and of where they started.
        epochs: how many are done, or None if it was saved in the middle of one.
        stopped: early stopping has ended this stack's training.
        working_folder: where its run kept the checkpoints of the other stacks.
    """

    problem: str
    job: str
    run_id: str
    stack: str
    epochs: int | None
    stopped: bool
    working_folder: str | None
    format_version: int = FORMAT_VERSION


@dataclass(frozen=True)
class Saved:
    path: Path
    stamp: Stamp


def left_by_job(folder: Path, identity: Identity) -> list[Saved]:
    """The working checkpoints that an earlier start of this very job left in its folder."""
    found = _readable((folder / CHECKPOINTS / WORKING).glob("*.ckpt"))
    return [saved for saved in found if saved.stamp.job == identity.job]


def named_by(ckpt_path: str | Path, folder: Path | None, identity: Identity) -> list[Saved]:
    """The checkpoints of `ckpt_path`: a file, a folder, or `last` for the run's own folder."""
    if ckpt_path == "last":
        if folder is None:
            raise UserError("ckpt_path=last looks in the run's folder, and this run has none.")
        path = folder
    elif not (path := Path(ckpt_path).expanduser()).exists():
        raise UserError(f"ckpt_path names {path}, which does not exist.")
    found = [_read(path)] if path.is_file() else _readable(path.rglob("*.ckpt"))
    ours = [saved for saved in found if saved.stamp.problem == identity.problem]
    if found and not ours:
        raise UserError(
            f"{found[0].path} was saved by a run with other cells or settings.\nRepeat that run's "
            "overrides; only trainer, callbacks, logger and threads may differ. To start from "
            "the weights of a finished run, use finetune.run."
        )
    if not ours:
        return []
    latest = max(ours, key=lambda saved: saved.path.stat().st_mtime).stamp
    ours = [saved for saved in ours if saved.stamp.run_id == latest.run_id]
    if not path.is_file():
        return ours
    # One file holds one stack. The run's others are in its working folder, or beside this one's.
    beside = [*path.parent.parent.glob("stack*/*.ckpt")]
    beside += Path(latest.working_folder).glob("*.ckpt") if latest.working_folder else []
    return ours + [
        saved
        for saved in _readable(beside)
        if (saved.stamp.problem, saved.stamp.run_id) == (latest.problem, latest.run_id)
        and (saved.stamp.stack != latest.stack or latest.epochs is None)
    ]


def furthest(saved: Iterable[Saved], stack: str, max_epochs: int) -> Saved | None:
    """A stack's checkpoint with the most whole epochs, up to `max_epochs`."""
    usable = [
        one
        for one in saved
        if one.stamp.stack == stack
        and 0 < (one.stamp.epochs or 0) <= max_epochs
        and one.path.exists()
    ]
    return max(usable, key=lambda one: one.stamp.epochs or 0, default=None)


def _readable(paths: Iterable[Path]) -> list[Saved]:
    found = []
    for path in sorted(paths):
        with suppress(UserError):  # A stack whose checkpoint is lost trains again.
            found.append(_read(path))
    return found


def _read(path: Path) -> Saved:
    import torch

    try:
        content = torch.load(path, map_location="cpu", weights_only=True, mmap=True)
    except pickle.UnpicklingError as error:
        raise UserError(
            f"{path} holds more than tensors and plain values, and loading it could run code. "
            "It is not loaded."
        ) from error
    except (OSError, RuntimeError, EOFError) as error:
        raise UserError(f"{path} is not a checkpoint, or is damaged.") from error
    if not isinstance(content, dict) or not isinstance(content.get(STAMP), dict):
        raise UserError(f"{path} was not saved by a battbench run, so no run can go on from it.")
    if content[STAMP].get("format_version") != FORMAT_VERSION:
        raise UserError(f"{path} was saved by another version of battbench. Start the run anew.")
    if "optimizer_states" not in content:
        raise UserError(f"{path} was saved with save_weights_only, so it lacks the optimiser.")
    return Saved(path, Stamp(**content[STAMP]))
