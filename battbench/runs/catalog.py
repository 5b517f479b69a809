"""The configs in `conf/`, read without Hydra, so that the Python API has the same defaults."""

import copy
import functools
from collections.abc import Mapping
from typing import Any

import yaml

from battbench.base.cache import PACKAGE_DIR
from battbench.errors import check_choice, unknown_name

# A wheel has the configs inside the package, and a checkout has them beside it.
CONF_DIR = next(
    path for path in (PACKAGE_DIR / "conf", PACKAGE_DIR.parent / "conf") if path.is_dir()
)
_OPEN_SECTIONS = ("model", "input", "target", "trainer", "data", "search")
"""Their keys are the arguments of some class, and are checked when it is built."""


def options(group: str) -> list[str]:
    """The names of a group's configs."""
    return sorted(path.stem for path in (CONF_DIR / group).glob("*.yaml"))


def read(group: str, name: str) -> dict[str, Any]:
    check_choice(group, name, options(group))
    return copy.deepcopy(_read(f"{group}/{name}"))


def section(group: str, name: str) -> dict[str, Any]:
    """A config's own section, whether its file holds just that or is `@package _global_`."""
    config = read(group, name)
    return config.get(group, config)


def about(section: Mapping[str, Any]) -> dict[str, Any]:
    """How a `data` or `model` section describes itself. A user's may be absent, or one line."""
    found = section.get("about") or {}
    described = dict(found) if isinstance(found, Mapping) else {"summary": str(found)}
    if "cite" in described:
        cite = described["cite"] or []
        described["cite"] = [str(text) for text in (cite if isinstance(cite, list) else [cite])]
    return described


def groups_of(model: str) -> dict[str, str]:
    """The config that a built-in model takes from each group."""
    groups = {"trainer": "cpu", "split": "kfold", "tune": "none"}
    for entry in read("model", model)["defaults"]:
        if isinstance(entry, dict):
            groups |= {key.removeprefix("override /"): name for key, name in entry.items()}
    return groups


def compose(model: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The config of a built-in model.

    An override is a dotted key with its value, a section with a dictionary of values, or one of
    the groups `input`, `target`, `split`, `trainer` and `tune` with the name of a config.
    """
    config, own = copy.deepcopy(_read("config")), read("model", model)
    groups = groups_of(model)
    chosen = {k: v for k, v in overrides.items() if k in groups and isinstance(v, str)}
    del config["defaults"], config["hydra"], own["defaults"]
    config |= {group: read(group, name) for group, name in (groups | chosen).items()}
    merge(config, own)
    for key, value in overrides.items():
        if key not in chosen:
            set_key(config, key, value)
    names = config.get("callbacks")
    names = [names] if isinstance(names, str) else names
    if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names):
        config["callbacks"] = {k: v for name in names for k, v in read("callbacks", name).items()}
    return config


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


@functools.cache
def _read(name: str) -> dict[str, Any]:
    return yaml.safe_load((CONF_DIR / f"{name}.yaml").read_text(encoding="utf-8"))
