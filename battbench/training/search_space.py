"""A model's search space, and the method that a trial draws from it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from battbench.base.specs import construct
from battbench.errors import UserError, check_choice
from battbench.training.method import Method

_SECTIONS = ("model", "input", "target", "window", "training", "trainer")
Settings = dict[str, dict[str, Any]]
"""Values by section and key."""


def draw(trial: Any, space: Mapping[str, Any]) -> Settings:
    """Settings from an Optuna trial.

    A key's range is `{low, high, log}` or `{choices: [...]}`. `{together: [...]}` chooses one of
    several dictionaries, for keys that depend on each other. A range of null is left alone.
    """
    settings: Settings = {}
    for section, key, limits in _ranges(space):
        name, values = f"{section}.{key}", settings.setdefault(section, {})
        if options := limits.get("choices") or limits.get("together"):
            chosen = options[trial.suggest_categorical(name, range(len(options)))]
            values |= chosen if "together" in limits else {key: chosen}
        else:
            low, high = limits["low"], limits["high"]
            whole = isinstance(low, int) and isinstance(high, int)
            suggest = trial.suggest_int if whole else trial.suggest_float
            values[key] = suggest(name, low, high, log=limits.get("log", False))
    return settings


def applied(method: Method, settings: Settings) -> Method:
    for section, values in settings.items():
        name = "options" if section == "model" else section
        old = getattr(method, name)
        is_mapping = isinstance(old, Mapping)
        new: Any = (
            {**old, **values} if is_mapping else construct(section, type(old), vars(old) | values)
        )
        method = replace(method, **{name: new})
    return method


def _ranges(space: Mapping[str, Any]) -> Iterator[tuple[str, str, Mapping[str, Any]]]:
    for section, keys in space.items():
        check_choice("search section", section, _SECTIONS)
        for key, limits in (keys or {}).items():
            if limits is None:
                continue
            given = set(limits) if isinstance(limits, Mapping) else set()
            if not ({"low", "high"} <= given or given & {"choices", "together"}):
                raise UserError(f"search.{section}.{key} needs low and high, choices, or together.")
            lowest = 0 if limits.get("log") else -math.inf
            if "low" in given and not lowest < limits["low"] <= limits.get("high", math.inf):
                raise UserError(f"search.{section}.{key} needs low <= high, and low > 0 with log.")
            yield section, key, limits
