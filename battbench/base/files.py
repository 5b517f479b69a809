"""Atomic writes: a reader sees the old file or the whole new one, never a part."""

import json
import math
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from battbench.base.disk import writing_to


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path for a file or folder, which replaces `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with writing_to(path):
            yield scratch
            if scratch.is_dir() and path.is_dir():
                shutil.rmtree(path)
            scratch.replace(path)
    finally:
        if scratch.is_dir():
            shutil.rmtree(scratch)
        elif scratch.exists():  # A read-only disk refuses even to remove what is not there.
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def is_inside(path: Path, folder: Path) -> bool:
    """With every link followed. The path need not exist."""
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


def copy_folder(source: Path, path: Path) -> None:
    """Unlike `shutil.copytree`, it stops at the first failure, and raises that very error."""
    with atomic_path(path) as scratch:
        scratch.mkdir()
        for entry in sorted(source.rglob("*")):
            copy = scratch / entry.relative_to(source)
            if entry.is_dir():
                copy.mkdir()
            else:
                copy.write_bytes(entry.read_bytes())


def to_json(content: Any) -> str:
    """Strict JSON: NaN and infinity, which most parsers reject, become null."""
    return json.dumps(_finite(content), indent=2, allow_nan=False) + "\n"


def write_json(path: Path, content: Any) -> None:
    write_text(path, to_json(content))


def _finite(content: Any) -> Any:
    if hasattr(content, "tolist"):
        content = content.tolist()
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_finite(value) for value in content]
    return None if isinstance(content, float) and not math.isfinite(content) else content
