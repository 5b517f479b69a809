"""Which code and data made a result."""

import json
import platform
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from battbench.base.cache import PACKAGE_DIR, code_digest, digest
from battbench.base.numba_target import numba_target
from battbench.base.sources import own_sources
from battbench.cell import Cell

_PACKAGES = (
    *("battbench", "numpy", "scipy", "pandas", "scikit-learn", "torch", "lightning"),
    *("xgboost", "xgboost-cpu", "transformers", "hydra-core", "numba", "optuna", "wandb"),
)


def data_digest(cells: Sequence[Cell]) -> str:
    """A digest of the measurements, labels and names of cells."""
    return digest([(c.id, c.cycle_life, c.group, c.part, c.record.digest) for c in cells])


def source_digest(config: Mapping[str, Any]) -> str:
    """A digest of battbench, of a user's own classes that a config names, and of its start."""
    return digest(code_digest("."), outside_digest(config))


def outside_digest(config: Mapping[str, Any]) -> str:
    """Of the code and the starting weights that a config takes from outside; empty if none."""
    targets = (str(config[section].get("_target_")) for section in ("model", "input", "target"))
    files = own_sources(target.rpartition(".")[0] for target in targets)
    if run := config.get("finetune", {}).get("run"):
        files += sorted(Path(str(run)).expanduser().rglob("*.safetensors"))
    return digest([file.read_bytes() for file in files if file.is_file()]) if files else ""


def versions() -> dict[str, str]:
    found = {
        "python": platform.python_version(),
        "platform": f"{sys.platform} {platform.machine()}",
        "numba_target": numba_target(),
    }
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found


def commit() -> str | None:
    """The commit of battbench's own checkout, with `+` if it has edits, or of a git install."""
    checkout = PACKAGE_DIR.parent
    with suppress(OSError, subprocess.SubprocessError, metadata.PackageNotFoundError):
        if (checkout / ".git").exists():

            def git(*arguments: str) -> str:
                command = ["git", "--no-optional-locks", "-C", str(checkout), *arguments]
                return subprocess.run(command, capture_output=True, text=True, check=True).stdout

            edited = git("status", "--porcelain", "--", "battbench", "conf")
            return git("rev-parse", "HEAD").strip() + ("+" if edited else "")
        origin = json.loads(metadata.distribution("battbench").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None
