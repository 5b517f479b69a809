"""Hydra's composition of a config, at any time: also inside a running Hydra app."""

import json
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from battbench.base.cache import code_digest, digest, home
from battbench.base.files import write_text
from battbench.errors import UserError

_HYDRA_IN_USE = threading.RLock()


class Composed(NamedTuple):
    """A config, and the name of the option that it took from each group."""

    config: dict[str, Any]
    groups: dict[str, str]


def composed(built_in: Path, overrides: Sequence[str], outside: Sequence[Path]) -> Composed:
    """The config of a command line's overrides, before its interpolations are resolved.

    Hydra takes a tenth of a second for each, so those of built-in configs are kept in the cache.
    """
    if outside:
        return _by_hydra(built_in, [*overrides, searching(outside)])

    files = [(str(path), path.read_bytes()) for path in sorted(built_in.rglob("*.yaml"))]
    key = digest(list(overrides), files, code_digest("runs/composition.py"))
    kept = home() / "configs" / f"{key}.json"
    with suppress(OSError, ValueError, TypeError):
        return Composed(*json.loads(kept.read_text(encoding="utf-8")))
    found = _by_hydra(built_in, overrides)
    # A full or read-only cache costs time, not the result.
    with suppress(OSError, TypeError):
        text = json.dumps(found)
        if json.loads(text) == list(found) and not needs_resolving(found.config):
            write_text(kept, text)
    return found


def searching(folders: Sequence[Path]) -> str:
    """The override that adds folders of configs."""
    listed = ",".join(quoted(f"file://{folder.resolve()}") for folder in folders)
    return f"hydra.searchpath=[{listed}]"


def needs_resolving(config: dict[str, Any]) -> bool:
    """Whether it has an interpolation, or a value that must still be given."""
    return any(mark in repr(config) for mark in ("${", "'???'"))


def resolved(config: dict[str, Any]) -> dict[str, Any]:
    from omegaconf import OmegaConf

    with _mistakes_explained():
        tree = OmegaConf.create(config, flags={"allow_objects": True})
        plain: Any = OmegaConf.to_container(tree, resolve=True, throw_on_missing=True)
    return plain


def quoted(text: str) -> str:
    """Text, such as a path, as the value of an override that Hydra reads back unchanged."""
    from hydra.core.override_parser.types import Quote, QuotedString

    return QuotedString(text, Quote.single).with_quotes()


def for_hydra(argument: str) -> str:
    """An override as a user writes it, in the form that Hydra takes."""
    # Lightning names its checkpoints like epoch=3-step=80.ckpt, and Hydra's grammar stops at the =.
    if path := re.fullmatch(r"\+{0,2}ckpt_path=([^'\",]*=[^'\",]*)", argument):
        return f"ckpt_path={quoted(path[1])}"
    # Hydra refuses a key that the config lacks, and any argument of the Trainer is welcome.
    return re.sub(r"^trainer\.", "++trainer.", argument)


@contextmanager
def own_hydra(built_in: Path) -> Iterator[None]:
    """Within it, the process's Hydra is one that reads battbench's configs."""
    import hydra

    with _HYDRA_IN_USE, _running_app_set_aside():
        hydra.initialize_config_dir(str(built_in), "battbench", "1.3")
        yield


def _by_hydra(built_in: Path, overrides: Sequence[str]) -> Composed:
    import hydra
    from omegaconf import OmegaConf

    with own_hydra(built_in), _mistakes_explained():
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            whole = hydra.compose("config", list(overrides), return_hydra_config=True)
        config: Any = OmegaConf.to_container(whole)
    choices = config.pop("hydra")["runtime"]["choices"]
    return Composed(config, choices)


@contextmanager
def _running_app_set_aside() -> Iterator[None]:
    """Hydra allows a process one search path, version and job name. The caller's come back."""
    from hydra.core.global_hydra import GlobalHydra
    from hydra.core.utils import JobRuntime
    from hydra.version import VersionBase

    state, version, job = GlobalHydra.instance(), VersionBase.instance(), JobRuntime()
    app, version_base, job_name = state.hydra, version.version_base, job.get("name")
    state.clear()
    try:
        yield
    finally:
        state.hydra, version.version_base = app, version_base
        job.set("name", job_name)


@contextmanager
def _mistakes_explained() -> Iterator[None]:
    from hydra.errors import HydraException
    from omegaconf.errors import OmegaConfBaseException

    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        reason = str(error) or str(error.__cause__)
        raise UserError(reason.split("\n\n")[0].strip()) from error
