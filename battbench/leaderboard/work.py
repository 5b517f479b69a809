"""The part of a config that a board fixes: which cells, in which folds, seen when."""

from collections.abc import Mapping
from typing import Any

_SECTIONS = ("data", "split")
_KEYS_OF_OBSERVE = {"faded": ("faded",), "running": ("cut",), "all": ("stride", "last_cycle")}


def work_differences(config: Mapping[str, Any], boards: Mapping[str, Any]) -> list[str]:
    """Each setting in which a config's work is not that of the board's config, in words."""
    given, wanted = _work(config), _work(boards)
    return [
        f"{key} is {given.get(key)}, not {wanted.get(key)}"
        for key in given | wanted
        if given.get(key) != wanted.get(key)
    ]


def _work(config: Mapping[str, Any]) -> dict[str, Any]:
    work = {"observe": config["observe"]}
    if config["observe"] != "running":  # There, doing without them changes no sample.
        work["references"] = config.get("references", 0)
    work |= {key: config.get(key) for key in _KEYS_OF_OBSERVE.get(config["observe"], ())}
    for section in _SECTIONS:
        settings = config.get(section) or {}
        work |= {f"{section}.{key}": settings[key] for key in settings if key != "about"}
    return work
