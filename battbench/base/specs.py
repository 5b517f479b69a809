"""Objects as plain dictionaries with a `_target_`, the form they have in configs and on disk."""

import dataclasses
import importlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin

from battbench.base.deprecation import current_path
from battbench.errors import UserError, unknown_name

T = TypeVar("T")
_OWN_PACKAGES = ("battbench.inputs.", "battbench.targets.", "battbench.models.")


_KIND_NAMES: dict[Any, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text (in quotes, if it looks like a number)",
    NoneType: "null",
}


def class_path(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"


def locate(path: str, trust_code: bool = True) -> type:
    """The class at a dotted path. Untrusted, only battbench's own inputs, targets and models."""
    module_name, _, name = current_path(str(path)).rpartition(".")
    refusal = UserError(
        f"The model names '{path}', which is not one of battbench's own classes, and loading it "
        "would run that code.\nIf you trust its source, pass --trust-code (trust_code=True), "
        "or to fine-tune it, finetune.trust_code=true."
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


def check_settings(section: str, accepts: Callable, settings: Mapping[str, Any]) -> None:
    """Refuse settings that `accepts` has no parameter for, or that are not of its annotated type.

    Hydra passes `no` as text, which Python would take for true.
    """
    if not isinstance(settings, Mapping):
        raise UserError(
            f"{section} is a section of keys: write {section}.KEY=VALUE, not {settings!r}."
        )
    parameters = inspect.signature(accepts).parameters
    is_open = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for key, value in settings.items():
        if key not in parameters and not is_open:
            raise unknown_name(
                f"{section} setting",
                key,
                [p.name for p in parameters.values() if p.kind is not p.VAR_POSITIONAL],
            )
        if key in parameters and not _fits(value, kind := parameters[key].annotation):
            raise UserError(f"{section}.{key} must be {_described(kind)}, not {value!r}.")


def _fits(value: Any, kind: Any) -> bool:
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return any(_fits(value, one) for one in arguments)
    if origin in (tuple, list, Sequence):
        return isinstance(value, tuple | list) and all(_fits(v, arguments[0]) for v in value)
    if kind in (int, float):
        return isinstance(value, Integral if kind is int else Real) and not isinstance(value, bool)
    return isinstance(value, kind) if kind in _KIND_NAMES else True


def _described(kind: Any) -> str:
    if get_origin(kind) in (Union, UnionType):
        return " or ".join(map(_described, get_args(kind)))
    if get_origin(kind) in (tuple, list, Sequence):
        return f"a list such as [a,b], each {_described(get_args(kind)[0])}"
    return _KIND_NAMES.get(kind, "something else")


def construct(section: str, kind: Callable[..., T], settings: Mapping[str, Any]) -> T:
    """`kind(**settings)`, with lists as tuples so that a frozen dataclass stays frozen."""
    check_settings(section, kind, settings)
    return kind(**{k: tuple(v) if isinstance(v, list) else v for k, v in settings.items()})


def from_spec(section: str, spec: Mapping[str, Any], base: type, trust_code: bool = True) -> Any:
    """The object that a spec describes, which must be a `base`."""
    check_settings(section, lambda **_: None, spec)
    settings = dict(spec)
    kind = locate(settings.pop("_target_"), trust_code)
    if not issubclass(kind, base):
        raise UserError(f"{section} names '{class_path(kind)}', which is not a {base.__name__}.")
    return construct(section, kind, settings)


def to_spec(instance: Any) -> dict[str, Any]:
    return {"_target_": class_path(type(instance)), **dataclasses.asdict(instance)}
