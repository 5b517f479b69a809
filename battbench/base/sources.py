"""The files of a user's own code, so that an edit to any of them can be noticed."""

import ast
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, resolve_name
from pathlib import Path

_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def own_sources(modules: Iterable[str]) -> list[Path]:
    """The files of some modules and of all that they import, but for battbench and libraries."""
    pending = [name for name in modules if _package(name) != "battbench"]
    packages, files = set(map(_package, pending)), {}
    while pending:
        name = pending.pop()
        if name in files or not (_package(name) in packages or _is_users(_package(name))):
            continue
        if (spec := _spec(name)) and spec.has_location:
            files[name] = Path(str(spec.origin))
            pending += _imported_by(spec)
    return [files[name] for name in sorted(files)]


def _package(module: str) -> str:
    return module.partition(".")[0]


def _spec(module: str) -> ModuleSpec | None:
    with suppress(ImportError, ValueError, AttributeError):
        return find_spec(module)
    return None


def _is_users(package: str) -> bool:
    if package == "battbench" or (spec := _spec(package)) is None:
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return any(
        _LIBRARY_FOLDERS.isdisjoint(path.parts)
        and not path.is_relative_to(sysconfig.get_path("stdlib"))
        for path in map(Path, map(str, places))
    )


def _imported_by(spec: ModuleSpec) -> Iterator[str]:
    """Each name that may be a module. A file that cannot be parsed fails when it is imported."""
    with suppress(OSError, SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(Path(str(spec.origin)).read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), spec.parent)
                yield from (module, *(f"{module}.{alias.name}" for alias in node.names))
