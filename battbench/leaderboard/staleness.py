"""What a row's predictions depend on, so that a change to any of it gets the row run again."""

import ast
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from battbench.base.aliases import MOVED
from battbench.base.cache import PACKAGE_DIR, digest

_CONDITION_QUESTIONS = "battbench.evaluation.conditions"
_FOLLOWED = ("battbench.models.", "battbench.inputs.", "battbench.targets.", _CONDITION_QUESTIONS)
_ONLY_SHOWN = ("axes", "notes")
_NOT_RESULTS = ("logger", "search")


def row_digest(config: Mapping[str, Any]) -> str:
    """A digest of a row's config, and of the code of its model, input and target."""
    if "experiments" in config:
        model = {key: value for key, value in config["model"].items() if key != "about"}
        work = [
            (name, own["data"], own.get("factors")) for name, own in config["experiments"].items()
        ]
        code = _code([model["_target_"].rpartition(".")[0], _CONDITION_QUESTIONS])
        return digest(model, work, config["held_back"], code)
    targets = (config[section]["_target_"] for section in ("model", "input", "target"))
    code = _code([target.rpartition(".")[0] for target in targets])
    ignored = _NOT_RESULTS[:1] if config["tune"]["trials"] else _NOT_RESULTS
    settings = {key: value for key, value in config.items() if key not in ignored}
    for section in ("model", "data"):
        settings[section] = {key: value for key, value in config[section].items() if key != "about"}
    if config["observe"] != "faded":
        del settings["faded"]
    if config["observe"] != "running":
        del settings["cut"]
    # Keys that are newer than a row count only where they are set.
    for key in ("references", "callbacks", "ckpt_path"):
        if not config.get(key):
            settings.pop(key, None)
    for key in ("end_of_life", "end_of_life_of"):
        if settings["data"].get(key) is None:
            settings["data"].pop(key, None)
    return digest(settings, code)


def _code(pending: list[str]) -> list[str]:
    """Of some modules and of all that they import, as far as those are `_FOLLOWED`."""
    modules: set[str] = set()
    while pending:
        if (module := pending.pop()) not in modules and module.startswith(_FOLLOWED):
            modules.add(module)
            imports = (node for node in ast.walk(_tree(module)) if isinstance(node, ast.ImportFrom))
            for node in imports:
                # `from package import name` may name a module.
                inside = [f"{node.module}.{alias.name}" for alias in node.names]
                pending += [node.module or "", *(name for name in inside if _file(name).exists())]
    return [ast.unparse(_tree(module)) for module in sorted(modules)]


def _file(module: str) -> Path:
    path = PACKAGE_DIR.parent.joinpath(*module.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@functools.cache
def _tree(module: str) -> ast.Module:
    """A module's code without its comments, docstrings and the methods that only label things."""
    tree = ast.parse(_file(module).read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = ""
        if isinstance(node, ast.FunctionDef) and node.name in _ONLY_SHOWN:
            node.body = [ast.Pass()]
    _spell_imports_as_released(tree)
    return tree


def _spell_imports_as_released(tree: ast.Module) -> None:
    """Moving a module changes no prediction, so it must not make the rows that import it stale."""
    released = {new: old for old, new in MOVED.items()}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module in released:
            node.module = released[node.module]
    own = {
        place: node
        for place, node in enumerate(tree.body)
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith("battbench.")
    }
    in_order = sorted(own.values(), key=lambda node: str(node.module))
    for place, node in zip(own, in_order, strict=True):
        tree.body[place] = node
