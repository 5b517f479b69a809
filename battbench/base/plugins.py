"""Folders of configs from outside: a user's own, and those of installed packages."""

import functools
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from battbench.base.progress import console
from battbench.errors import UserError

ENTRY_POINT_GROUP = "battbench.configs"
"""Each of its entry points names a package that is laid out as a `--config-dir` is."""


def config_folders(config_dir: str | Path | None = None) -> list[Path]:
    """The user's folder, then the installed ones. Of two namesakes, the first counts."""
    installed = list(_installed(tuple(sys.path)))
    if config_dir is None:
        return installed
    if not (folder := Path(config_dir).expanduser()).is_dir():
        raise UserError(f"The config folder {config_dir} is not a folder.")
    return [folder, *installed]


def outside_configs(group: str, config_dir: str | Path | None = None) -> dict[str, Path]:
    """The files of a group's configs, by name."""
    found: dict[str, Path] = {}
    for folder in config_folders(config_dir):
        for path in sorted((folder / group).glob("*.yaml")):
            found.setdefault(path.stem, path)
    return found


def read_config(path: Path) -> dict[str, Any]:
    try:
        config = yaml.safe_load(path.read_text(encoding="utf-8"))
    except (yaml.YAMLError, ValueError) as error:
        raise UserError(f"{path} is not valid YAML: {error}") from error
    if not isinstance(config, dict):
        raise UserError(f"{path} must hold keys and values.")
    return config


def allow_own_classes() -> None:
    """Let a user's configs name classes and functions in the working folder."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


@functools.cache
def _installed(_search_path: tuple[str, ...]) -> tuple[Path, ...]:
    """A broken plug-in is named, and stops no command that does not need it."""
    folders: list[Path] = []
    for entry in sorted(metadata.entry_points(group=ENTRY_POINT_GROUP), key=lambda one: one.name):
        try:
            spec = find_spec(entry.module)
            if spec is None or not spec.submodule_search_locations:
                raise ImportError(f"{entry.module} is not a package")
            folders += map(Path, spec.submodule_search_locations)
        except Exception as error:
            console.print(f"Warning: the plug-in {entry.name} is left out: {error}.")
    return tuple(folders)
