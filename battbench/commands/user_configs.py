"""Configs composed as `battbench run` composes them, with a user's `--config-dir`."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from battbench.base.progress import console
from battbench.errors import UserError
from battbench.runs import catalog

_GLOBAL_HEADER = re.compile(rb"#\s*@package\s+_global_")


class Composed(NamedTuple):
    """A config, and the name of the option that it took from each group."""

    config: dict[str, Any]
    groups: dict[str, str]


def add_config_dir_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config-dir", "-cd", type=Path, metavar="DIR", help="a folder with your model/NAME.yaml"
    )


def own_options(folder: Path | None, group: str) -> list[str]:
    """The names of a user's configs in a group. One with a built-in's name is passed over."""
    if folder is None or folder.resolve() == catalog.CONF_DIR.resolve():
        return []
    if not folder.is_dir():
        raise UserError(f"--config-dir {folder} is not a folder.")
    names = []
    for path in sorted((folder / group).glob("*.yaml")):
        if path.stem in catalog.options(group):
            console.print(f"Warning: {path} is ignored, as a built-in config has its name.")
        else:
            names.append(path.stem)
    return names


def compose(overrides: Sequence[str], folder: Path | None) -> Composed:
    """Compose with Hydra, and let the config name classes in the working folder."""
    import hydra
    from hydra.errors import HydraException
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    words = list(overrides)
    if folder is not None:
        quoted = str(folder.resolve()).replace("'", r"\'")
        words.append(f"hydra.searchpath=['file://{quoted}']")
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
    try:
        with (
            warnings.catch_warnings(),
            hydra.initialize_config_dir(str(catalog.CONF_DIR), "battbench", "1.3"),
        ):
            warnings.simplefilter("ignore", UserWarning)
            composed = hydra.compose("config", words, return_hydra_config=True)
        groups = dict(composed.hydra.runtime.choices)
        task = OmegaConf.masked_copy(composed, [str(key) for key in composed if key != "hydra"])
        config: Any = OmegaConf.to_container(task, resolve=True, throw_on_missing=True)
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        raise UserError(str(error).split("\n\n")[0].strip()) from error
    return Composed(config, groups)


def compose_model(name: str, folder: Path | None, overrides: Sequence[str] = ()) -> Composed:
    path = None if folder is None else folder / "model" / f"{name}.yaml"
    try:
        composed = compose([f"model={name}", *overrides], folder)
    except UserError as error:
        if path and path.is_file() and not _GLOBAL_HEADER.search(path.read_bytes()):
            raise UserError(
                f"{error}\nMake `# @package _global_` the first line of {path}."
            ) from error
        raise
    section = composed.config.get("model")
    if not isinstance(section, dict) or "_target_" not in section:
        raise UserError(
            f"model/{name}.yaml names no class. Make `# @package _global_` its first line, and "
            "give it a section `model:` with `_target_: module.Class`."
        )
    return composed
