"""What a run gives to every network that it trains: a folder, loggers and checkpoints.

A run may fit many times, from deep inside. So its workspace is the current one for as long as it
runs, and is not handed down through every call.
"""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from battbench.base.progress import console
from battbench.training.resuming import CHECKPOINTS, WORKING, Identity, Saved


@dataclass
class Workspace:
    """The surroundings of one run.

    Attributes:
        identity: what its checkpoints are stamped with.
        saved: the checkpoints that it may go on from.
        run_id: its name at a logger, which a resumed run takes over.
        loggers: opens the Lightning loggers of its job. None leaves them to `trainer.logger`.
        on_trial: its networks belong to a search, and are neither logged nor checkpointed.
        silent: another process logs and speaks for it.
        stacks: how many stacks it has begun.
        resumed_epochs: how many of their epochs came from checkpoints.
    """

    folder: Path | None = None
    identity: Identity = field(default_factory=Identity)
    saved: list[Saved] = field(default_factory=list)
    run_id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])
    loggers: Callable[[], list[Any]] | None = None
    on_trial: bool = False
    silent: bool = False
    stacks: int = 0
    resumed_epochs: int = 0
    notes: list[str] = field(default_factory=list)

    @property
    def working_folder(self) -> Path | None:
        """Where the checkpoints go that are kept only until the run has ended."""
        return self.folder.resolve() / CHECKPOINTS / WORKING if self.folder else None

    def say(self, note: str) -> None:
        """Tell the user now, and in the run's notes, once."""
        if note not in self.notes and not self.silent:
            self.notes.append(note)
            console.print(note)

    def clear(self) -> None:
        """Remove the working checkpoints of a run that has ended."""
        if working := self.working_folder:
            for path in [*working.glob("*.ckpt"), *working.glob(".*.partial")]:
                path.unlink(missing_ok=True)
            with suppress(OSError):  # What a user's own callback saved stays.
                working.rmdir()
                working.parent.rmdir()

    @contextmanager
    def entered(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Workspace | None] = ContextVar("workspace", default=None)


def current_workspace() -> Workspace:
    """That of the run under way, or an empty one for a fit outside any run."""
    return _current.get() or Workspace()
