"""Callbacks, loggers and the like, from the `_target_` specs that configs give them as."""

from collections.abc import Mapping
from typing import Any

from battbench.base.specs import locate
from battbench.errors import UserError


def is_spec(value: Any) -> bool:
    return isinstance(value, Mapping) and "_target_" in value


def listed(given: Any) -> list[Any]:
    """One spec or object, a list of them or a section of named ones, as a list."""
    if isinstance(given, Mapping) and not is_spec(given):
        given = list(given.values())
    return [one for one in (given if isinstance(given, list | tuple) else [given]) if one]


def built(what: str, value: Any) -> Any:
    """`value`, with each spec in it replaced by its object."""
    if isinstance(value, list | tuple):
        return [built(what, one) for one in value]
    if not isinstance(value, Mapping):
        return value
    settings = {key: built(what, one) for key, one in value.items() if key != "_target_"}
    if not is_spec(value):
        return settings
    kind = locate(value["_target_"])
    try:
        return kind(**settings)
    except Exception as error:  # Lightning's MisconfigurationException has no narrower base.
        raise UserError(f"{what}, {kind.__name__}, cannot be built: {error}") from error
