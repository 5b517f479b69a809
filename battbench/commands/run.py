"""`battbench run`: Hydra's door. It composes a config, and hands `job` a plain dictionary."""

import argparse
import os
import re
import sys
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.errors import (
    ConfigCompositionException,
    HydraException,
    MissingConfigException,
    OverrideParseException,
)
from omegaconf.errors import OmegaConfBaseException

from battbench.base.plugins import allow_own_classes, config_folders
from battbench.commands import sweep, user_configs
from battbench.commands.job import Refusal, hydra_job
from battbench.errors import UserError, unknown_name
from battbench.runs import catalog
from battbench.runs.composition import for_hydra, searching

_CONFIG_DIR_FLAGS = ("--config-dir", "-cd")


def main(arguments: Sequence[str]) -> int:
    arguments = [for_hydra(argument) for argument in arguments]
    _prepare_user_configs(arguments)
    if installed := config_folders():
        arguments = sweep.with_overrides(arguments, [searching(installed)])
    launch = hydra.main(str(catalog.CONF_DIR), "config", version_base="1.3")(hydra_job)
    token = uuid.uuid4().hex
    refused = None
    try:
        with _lazy_help_allowed(), _hydra_process(sweep.with_identity(arguments, token)):
            launch()
    except Refusal as refusal:
        refused = refusal.__cause__
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if not error.options:
            raise UserError(str(error).split("\n\n")[0]) from error
        raise unknown_name(group, name, error.options) from error
    except (HydraException, OmegaConfBaseException) as error:
        raise _explained(error) from error
    finally:
        status = sweep.print_jobs(token)
    if refused:
        raise refused  # Inside the handler, it would lose the errors that led to it.
    return status


@contextmanager
def _lazy_help_allowed() -> Iterator[None]:
    """Python 3.14 checks each flag's help as it is added, and one of Hydra 1.3's is not text."""
    parser: Any = argparse.ArgumentParser
    if not hasattr(parser, "_check_help"):
        yield
        return
    check, parser._check_help = parser._check_help, lambda *_: None
    try:
        yield
    finally:
        parser._check_help = check


@contextmanager
def _hydra_process(arguments: Sequence[str]) -> Iterator[None]:
    """Hydra reads its arguments from the process, and raises its errors only if told to."""
    argv, sys.argv = sys.argv, [sys.argv[0], *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        yield
    finally:
        sys.argv = argv


def _prepare_user_configs(arguments: Sequence[str]) -> None:
    words = [word for argument in arguments for word in argument.split("=", 1)]
    for flag, folder in zip(words, words[1:], strict=False):
        if flag in _CONFIG_DIR_FLAGS:
            allow_own_classes()
            user_configs.warn_of_ignored(Path(folder))


def _explained(error: Exception) -> UserError:
    text = str(error)
    key = re.search(r"Could not override '([^']+)'", text)
    if isinstance(error, ConfigCompositionException) and key:
        section, _, name = key[1].rpartition(".")
        known = _known_keys(section)
        if known and name not in known:
            hint = unknown_name(f"{section} setting" if section else "config key", name, known)
            return UserError(f"{hint}\nTo add a key that the config lacks, write +{key[1]}=...")
    lines = [line for line in text.splitlines() if line.strip() and "hydra.cc" not in line]
    if isinstance(error, OverrideParseException):
        lines.append("Write key=value, and quote a value with special characters: \"key='a b'\".")
    return UserError("\n".join(lines[:5]))


def _known_keys(section: str) -> set[str]:
    """The keys that a section has in any built-in config."""
    base = yaml.safe_load((catalog.CONF_DIR / "config.yaml").read_text(encoding="utf-8"))
    if not section:
        groups = {path.name for path in catalog.CONF_DIR.iterdir() if path.is_dir()}
        return (base.keys() | groups) - {"defaults", "board"}
    configs = [base.get(section) or {}]
    for name in catalog.built_in(section):
        config = catalog.read(section, name)
        configs.append(config.get(section, config))
    return {key for config in configs for key in config} - {"_target_", "defaults"}
