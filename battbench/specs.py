"""Objects as plain dictionaries with a `_target_`, the form they have in configs and on disk."""

import dataclasses
import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from battbench.errors import UserError, unknown_name

T = TypeVar("T")
_OWN_PACKAGES = ("battbench.inputs.", "battbench.targets.", "battbench.models.")


def class_path(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def locate(path: str, trust_code: bool = True) -> type:
    """The class at a dotted path. Untrusted, only battbench's own inputs, targets and models."""
    module_name, _, name = str(path).rpartition(".")
    refusal = UserError(
        f"The model names '{path}', which is not one of battbench's own classes, and loading it "
        "would run that code.\nIf you trust its source, pass --trust-code (trust_code=True)."
    )
    if not trust_code and not module_name.startswith(_OWN_PACKAGES):
        raise refusal
    try:
        found = getattr(importlib.import_module(module_name), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise UserError(f"'{path}' cannot be imported: {error}.") from error
    # A module also holds whatever it imported.
    if not trust_code and getattr(found, "__module__", None) != module_name:
        raise refusal
    if not isinstance(found, type):
        raise UserError(f"'{path}' is not a class.")
    return found


def check_keys(section: str, accepts: Callable, settings: Mapping[str, Any]) -> None:
    """Refuse settings that `accepts` has no parameter for."""
    parameters = inspect.signature(accepts).parameters
    if not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        for key in settings:
            if key not in parameters:
                raise unknown_name(f"{section} setting", key, parameters)


def construct(section: str, kind: Callable[..., T], settings: Mapping[str, Any]) -> T:
    """`kind(**settings)`, with lists as tuples so that a frozen dataclass stays frozen."""
    check_keys(section, kind, settings)
    return kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in settings.items()})


def from_spec(section: str, spec: Mapping[str, Any], base: type, trust_code: bool = True) -> Any:
    """The object that a spec describes, which must be a `base`."""
    settings = dict(spec)
    kind = locate(settings.pop("_target_"), trust_code)
    if not issubclass(kind, base):
        raise UserError(f"{section} names '{class_path(kind)}', which is not a {base.__name__}.")
    return construct(section, kind, settings)


def to_spec(instance: Any) -> dict[str, Any]:
    return {"_target_": class_path(type(instance)), **dataclasses.asdict(instance)}
