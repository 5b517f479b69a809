"""`.battbench` in the user's folder: what the app keeps for itself. No command reads it."""

import datetime
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from battbench.errors import UserError

NAME = ".battbench"
_LOCK_WAIT_S = 30


def unlinked(folder: Path, *parts: str) -> Path:
    """A path in `folder` that leads through no link, and so cannot leave it.

    `folder` itself was resolved at the start.
    """
    if (path := folder).resolve() != folder:
        raise UserError(f"The way to {folder} is a link, and the app follows none. Move it away.")
    for part in parts:
        if (path := path / part).is_symlink():
            name = path.relative_to(folder).as_posix()
            raise UserError(f"{name} is a link, and the app writes through none. Move it away.")
    return path


def own_path(folder: Path, *parts: str) -> Path:
    return unlinked(folder, NAME, *parts)


@contextmanager
def saving(folder: Path) -> Iterator[None]:
    """One change at a time, from all tabs and from any other app on this folder."""
    lock = own_path(folder, "lock")
    lock.parent.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(lock, timeout=_LOCK_WAIT_S):
            yield
    except Timeout as error:
        raise UserError("Another save in this folder has not ended. Try again.") from error


def place_for_replaced(folder: Path) -> Path:
    """A new folder for the earlier versions of files, since the app deletes none."""
    (replaced := own_path(folder, "replaced")).mkdir(parents=True, exist_ok=True)
    return Path(
        tempfile.mkdtemp(prefix=f"{datetime.datetime.now():%Y-%m-%d_%H%M%S}_", dir=replaced)
    )
