"""Every name that the release defined is still there, and is the same kind of thing.

That a name resolves is too little: a new submodule could answer for an old function.
"""

import ast
import importlib
import inspect
import re

import pytest

from battbench.base.specs import locate

pytestmark = pytest.mark.filterwarnings("ignore::battbench.BattbenchDeprecationWarning")


def defined(tree):
    """Each public name that a module defines or exports, and a test of what it must be."""
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            yield node.name, inspect.isclass
        elif isinstance(node, ast.FunctionDef):
            yield node.name, callable
        elif isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign):
            targets = getattr(node, "targets", None) or [node.target]
            names = [n.id for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)]
            for name in ast.literal_eval(node.value) if names == ["__all__"] else names:
                yield name, lambda value: not inspect.ismodule(value)


def test_every_function_class_constant_and_export_is_still_there(release):
    checked, broken = 0, []
    for path in sorted(release.glob("battbench/**/*.py")):
        name = ".".join(path.relative_to(release).with_suffix("").parts).removesuffix(".__init__")
        module = importlib.import_module(name)
        for member, is_right_kind in defined(ast.parse(path.read_text(encoding="utf-8"))):
            if not member.startswith("_"):
                checked += 1
                if not hasattr(module, member) or not is_right_kind(getattr(module, member)):
                    broken.append(f"{name}.{member}")
    assert broken == []
    assert checked > 500


def test_every_target_that_a_user_could_have_copied_from_the_configs_loads(release):
    texts = "".join(path.read_text(encoding="utf-8") for path in release.glob("conf/**/*.yaml"))
    targets = set(re.findall(r"_target_: (battbench[\w.]+)", texts))
    assert len(targets) > 30
    for target in targets:
        assert locate(target).__name__ == target.rpartition(".")[2]
