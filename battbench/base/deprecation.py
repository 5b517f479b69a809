"""The one way to retire a name. It keeps working, and warns the line that used it."""

import importlib
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, ClassVar

from battbench.base.aliases import MOVED

_MISSING = object()


class BattbenchDeprecationWarning(DeprecationWarning):
    """Something still works, but has a newer spelling."""


def warn_deprecated(old: str, new: str, stacklevel: int = 2) -> None:
    """Warn the caller's caller that `old` is now spelt `new`."""
    warnings.warn(
        f"{old} is deprecated: use {new}.", BattbenchDeprecationWarning, stacklevel=stacklevel + 1
    )


def current_path(path: str) -> str:
    """Today's dotted path of a module, or of a name in one."""
    module, _, name = path.rpartition(".")
    if path in MOVED:
        return MOVED[path]
    return f"{MOVED[module]}.{name}" if module in MOVED else path


def forwarding(module: str, stacklevel: int = 2) -> Callable[[str], Any]:
    """A `__getattr__` for `module`, which finds the names that have moved out of it."""
    if module in MOVED:
        sys.modules[module].__class__ = _FormerModule

    def find(name: str) -> Any:
        if name == "__all__" and module in MOVED:
            return [key for key in vars(importlib.import_module(MOVED[module])) if key[0] != "_"]
        old = f"{module}.{name}"
        new = current_path(old)
        # A module that became a package has an entry, and submodules that never moved.
        if new != old and not name.startswith("__") and (old in MOVED or not _is_module(old)):
            home, _, leaf = new.rpartition(".")
            if _is_module(new):
                found: object = importlib.import_module(new)
            else:
                found = getattr(importlib.import_module(home), leaf, _MISSING)
            if found is not _MISSING:
                warn_deprecated(old, new, stacklevel)
                return found
        raise AttributeError(f"module '{module}' has no attribute '{name}'")

    return find


def install_aliases() -> None:
    """Let `import` find moved modules. The finder comes last, so a real file always wins."""
    if not any(isinstance(finder, _MovedModules) for finder in sys.meta_path):
        sys.meta_path.append(_MovedModules())


def _is_module(path: str) -> bool:
    from importlib.util import find_spec

    parent = importlib.import_module(path.rpartition(".")[0])
    return hasattr(parent, "__path__") and find_spec(path) is not None


class _FormerModule(ModuleType):
    """A package that was once a module. A patch to it must reach the code that it used to hold."""

    _replaced: ClassVar[dict[tuple[str, str], list[Any]]] = {}

    def __setattr__(self, name: str, value: Any) -> None:
        is_submodule = value is sys.modules.get(f"{self.__name__}.{name}", _MISSING)
        if not is_submodule and not name.startswith("__"):
            home = importlib.import_module(MOVED[self.__name__])
            if hasattr(home, name):
                self._replaced.setdefault((self.__name__, name), []).append(getattr(home, name))
                setattr(home, name, value)
                return
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        # mock and pytest undo a patch to a forwarded name by deleting it.
        if replaced := self._replaced.get((self.__name__, name)):
            setattr(importlib.import_module(MOVED[self.__name__]), name, replaced.pop())
        else:
            super().__delattr__(name)


class _MovedModules:
    """Answers an old path with the new module itself, so that both share classes and patches."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, placeholder: ModuleType) -> None:
        old = placeholder.__name__
        warn_deprecated(old, MOVED[old])
        sys.modules[old] = importlib.import_module(MOVED[old])
