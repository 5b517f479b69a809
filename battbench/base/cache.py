"""The cache folder, and results kept there under a digest of what they were computed from."""

import dataclasses
import functools
import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from battbench.base.files import atomic_path

PACKAGE_DIR = Path(__file__).parent.parent
_ADDED, _UNDIGESTED = "added", "undigested"
_READ_OVERHEAD_S = 0.0005
_READ_BYTES_PER_S = 100e6


def home() -> Path:
    """`BATTBENCH_HOME`, or the platform's cache folder."""
    chosen = os.environ.get("BATTBENCH_HOME")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("battbench")


def added_field(default: Any) -> Any:
    """A dataclass field that `digest` passes over at its default, so stored digests still hold."""
    return dataclasses.field(default=default, metadata={_ADDED: True})


def undigested_field(**default: Any) -> Any:
    """A dataclass field that `digest` always passes over."""
    return dataclasses.field(**default, metadata={_UNDIGESTED: True})


def digest(*parts: Any) -> str:
    """SHA-256 of nested arrays, dataclasses, containers and scalars."""
    hasher = hashlib.sha256()

    def feed(part: Any) -> None:
        if isinstance(part, np.ndarray):
            hasher.update(f"{part.dtype}{part.shape}".encode())
            hasher.update(np.ascontiguousarray(part).ravel().data)
        elif dataclasses.is_dataclass(part):
            values = {
                field.name: getattr(part, field.name)
                for field in dataclasses.fields(part)
                if not field.metadata.get(_UNDIGESTED)
                and not (field.metadata.get(_ADDED) and getattr(part, field.name) == field.default)
            }
            feed((type(part).__name__, values))
        elif isinstance(part, dict):
            feed(sorted(part.items()))
        elif isinstance(part, list | tuple):
            hasher.update(f"[{len(part)}".encode())
            for item in part:
                feed(item)
        else:
            hasher.update(f"{part!r};".encode())

    feed(parts)
    return hasher.hexdigest()


@functools.cache
def code_digest(*names: str) -> str:
    """A digest of the package's files or subpackages, so that edited code misses the cache."""
    roots = [PACKAGE_DIR / name for name in names]
    if missing := [root for root in roots if not root.exists()]:
        raise FileNotFoundError(missing[0])  # A moved file would stop counting, in silence.
    files = [file for root in roots for file in (root, *sorted(root.rglob("*.py")))]
    return digest([file.read_bytes() for file in files if file.is_file()])


def cached_array(kind: str, key: str, compute: Callable[[], np.ndarray]) -> np.ndarray:
    """`compute()`, kept on disk if it took longer than reading it back would."""
    path = home() / kind / key[:2] / f"{key}.npy"
    with suppress(OSError, ValueError, EOFError):
        return np.load(path, allow_pickle=False)
    started = time.perf_counter()
    array = compute()
    if time.perf_counter() - started > _READ_OVERHEAD_S + array.nbytes / _READ_BYTES_PER_S:
        # A full or read-only cache costs time, not the result.
        with suppress(OSError), atomic_path(path) as scratch, scratch.open("wb") as file:
            np.save(file, array, allow_pickle=False)
    return array
