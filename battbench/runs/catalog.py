"""The configs in `conf/` and from outside: which there are, and what they compose to."""

import copy
import functools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from battbench.base.cache import PACKAGE_DIR
from battbench.base.plugins import allow_own_classes, config_folders, outside_configs, read_config
from battbench.errors import UserError, check_choice, unknown_name
from battbench.runs.composition import Composed, composed, needs_resolving, quoted, resolved

# A wheel has the configs inside the package, and a checkout has them beside it.
CONF_DIR = next(
    path for path in (PACKAGE_DIR / "conf", PACKAGE_DIR.parent / "conf") if path.is_dir()
)
_OPEN_SECTIONS = ("model", "input", "target", "trainer", "data", "search")
"""Their keys are the arguments of some class, and are checked when it is built."""
_PYTHON_GROUPS = ("input", "target", "split", "trainer", "tune")
_COMMAND_LINE_SECTIONS = ("data", "logger")
"""A run from Python is given its cells, and has no logger but its trainer's."""
_GLOBAL_HEADER = re.compile(rb"#\s*@package\s+_global_")


def built_in(group: str) -> list[str]:
    return sorted(path.stem for path in (CONF_DIR / group).glob("*.yaml"))


def options(group: str, config_dir: str | Path | None = None) -> list[str]:
    """The names of a group's configs: the built-in ones, then those from outside."""
    return built_in(group) + own_options(group, config_dir)


def own_options(group: str, config_dir: str | Path | None) -> list[str]:
    """The names of the user's and plug-ins' configs. Hydra passes over a built-in's namesake."""
    taken = built_in(group)
    return [name for name in outside_configs(group, config_dir) if name not in taken]


def check_model_name(name: str, config_dir: str | Path | None) -> None:
    if name not in (known := options("model", config_dir)):
        raise UserError(
            f"{unknown_name('model', name, known)}\n"
            f"A model of your own is DIR/model/{name}.yaml, with --config-dir DIR."
        )


def path_of(group: str, name: str, config_dir: str | Path | None = None) -> Path:
    if name in built_in(group):
        return CONF_DIR / group / f"{name}.yaml"
    check_choice(group, name, options(group, config_dir))
    return outside_configs(group, config_dir)[name]


def read(group: str, name: str, config_dir: str | Path | None = None) -> dict[str, Any]:
    path = path_of(group, name, config_dir)
    return copy.deepcopy(_read_once(path)) if path.is_relative_to(CONF_DIR) else read_config(path)


def section(group: str, name: str, config_dir: str | Path | None = None) -> dict[str, Any]:
    """A config's own section, whether its file holds just that or is `@package _global_`."""
    config = read(group, name, config_dir)
    return config.get(group, config)


def about(section: Mapping[str, Any]) -> dict[str, Any]:
    """How a `data` or `model` section describes itself. A user's may be absent, or one line."""
    found = section.get("about") or {}
    described = dict(found) if isinstance(found, Mapping) else {"summary": str(found)}
    if "cite" in described:
        cite = described["cite"] or []
        described["cite"] = [str(text) for text in (cite if isinstance(cite, list) else [cite])]
    return described


def choosing(group: str, name: str) -> str:
    """The override that chooses a config."""
    return f"{group}={_spelt(name)}"


def compose_command(overrides: Sequence[str], config_dir: Path | None = None) -> Composed:
    """The config that `battbench run` has with these overrides."""
    config, groups = _unresolved(overrides, config_dir)
    return Composed(resolved(config) if needs_resolving(config) else config, groups)


def compose(
    model: str, overrides: Mapping[str, Any], config_dir: Path | None = None
) -> dict[str, Any]:
    """The config of a model, with overrides from Python.

    An override is a dotted key with its value, a section with a dictionary of values, or a group
    with the name of a config. Hydra chooses the configs. The values are set afterwards, since
    they may be any objects.
    """
    check_choice("model", model, options("model", config_dir))
    choices = [choosing("model", model)]
    values = {}
    for key, value in overrides.items():
        if choice := _choice(key, value, config_dir):
            choices.append(choice)
        else:
            values[key] = value
    config = _unresolved(choices, config_dir).config
    interpolates = needs_resolving(config)
    left_out = {name: config.pop(name, None) for name in _COMMAND_LINE_SECTIONS}
    for key, value in values.items():
        set_key(config, key, value)
    if not interpolates:
        return config
    whole = resolved(config | left_out)
    return {key: whole[key] for key in config}


def merge(config: dict[str, Any], changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(config.get(key), dict):
            merge(config[key], value)
        else:
            config[key] = value


def set_key(config: dict[str, Any], dotted: str, value: Any) -> None:
    """Set `section.key`, or merge a dictionary into a section."""
    *sections, key = dotted.split(".")
    node = config
    for section in sections:
        if not isinstance(node.get(section), dict):
            raise unknown_name("config section", section, node)
        node = node[section]
    if key not in node and not (sections and sections[0] in _OPEN_SECTIONS):
        raise unknown_name("config key", key, node)
    merge(node, {key: value})


def _spelt(name: str) -> str:
    # Quotes only where they are needed, since a composition from the cache imports no Hydra.
    return name if re.fullmatch(r"[a-z]\w*", name, re.ASCII) else quoted(name)


def _choice(key: str, value: Any, config_dir: Path | None) -> str | None:
    """Hydra's override, if the value names configs of a group."""
    names = [value] if isinstance(value, str) else value
    are_names = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    takes_several = key == "callbacks"
    if not (are_names if takes_several else key in _PYTHON_GROUPS and isinstance(value, str)):
        return None
    for name in names:
        check_choice(key, name, options(key, config_dir))
    listed = ",".join(map(_spelt, names))
    return f"{key}=[{listed}]" if takes_several else f"{key}={listed}"


def _unresolved(overrides: Sequence[str], config_dir: Path | None) -> Composed:
    if not (folders := config_folders(config_dir)):
        return composed(CONF_DIR, overrides, [])
    if config_dir is not None:
        allow_own_classes()
    try:
        found = composed(CONF_DIR, overrides, folders)
    except UserError as error:
        if path := _model_without_header(overrides, config_dir):
            raise UserError(
                f"{error}\nMake `# @package _global_` the first line of {path}."
            ) from error
        raise
    section = found.config.get("model")
    if not isinstance(section, dict) or "_target_" not in section:
        raise UserError(
            f"model/{found.groups['model']}.yaml names no class. Make `# @package _global_` its "
            "first line, and give it a section `model:` with `_target_: module.Class`."
        )
    return found


def _model_without_header(overrides: Sequence[str], config_dir: Path | None) -> Path | None:
    for name in own_options("model", config_dir):
        path = path_of("model", name, config_dir)
        is_chosen = choosing("model", name) in overrides
        if is_chosen and not _GLOBAL_HEADER.search(path.read_bytes()):
            return path
    return None


_read_once = functools.cache(read_config)
