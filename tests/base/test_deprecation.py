"""An old path gives today's object, and warns the line that used it."""

import importlib
import subprocess
import sys
import warnings
from unittest import mock

import pytest

import battbench
from battbench import BattbenchDeprecationWarning
from battbench.base.aliases import MOVED
from battbench.base.deprecation import current_path, forwarding
from battbench.base.specs import locate
from battbench.inputs.features import Features

NOW_PACKAGES = ["battbench.training.networks", "battbench.training.stacking"]
pytestmark = pytest.mark.filterwarnings("ignore::battbench.BattbenchDeprecationWarning")


def is_module(path):
    try:
        return bool(importlib.import_module(path))
    except ModuleNotFoundError:
        return False


@pytest.fixture
def forget(monkeypatch):
    """Makes the next use of an old module its first."""

    def run(old):
        parent, _, name = old.rpartition(".")
        monkeypatch.delitem(sys.modules, old, raising=False)
        monkeypatch.delitem(vars(importlib.import_module(parent)), name, raising=False)

    return run


@pytest.mark.parametrize("old", sorted(MOVED.keys() - set(NOW_PACKAGES)))
def test_every_alias_gives_the_very_object_and_warns_its_user(old, forget):
    parent, _, name = old.rpartition(".")
    new_parent, _, new_name = MOVED[old].rpartition(".")
    statements = [f"from {parent} import {name} as found"]
    if is_module(MOVED[old]):
        expected = sys.modules[MOVED[old]]
        statements.append(f"import {old} as found")
    else:
        expected = getattr(importlib.import_module(new_parent), new_name)
    for statement in statements:
        forget(old)
        names = {}
        with pytest.warns(BattbenchDeprecationWarning, match=f"use {MOVED[old]}") as caught:
            exec(compile(statement, "theirs.py", "exec"), names)
        assert names["found"] is expected
        assert {warning.filename for warning in caught} == {"theirs.py"}, statement


def test_a_module_keeps_its_own_name_and_spec_when_imported_by_the_old_one(forget):
    forget("battbench.catalog")
    module = importlib.import_module("battbench.catalog")
    assert module.__name__ == module.__spec__.name == "battbench.runs.catalog"


def test_a_module_that_became_a_package_still_has_its_names():
    from battbench.training.stacking import stack

    names = {}
    with pytest.warns(BattbenchDeprecationWarning, match=r"stacking\.stack\.Stack"):
        exec("from battbench.training.stacking import Stack", names)
    exec("from battbench.training.stacking import *", starred := {})
    assert names["Stack"] is starred["Stack"] is stack.Stack


@pytest.mark.parametrize(
    "old", ["battbench.cache.home", "battbench.training.networks.train_networks"]
)
def test_a_patch_at_the_old_path_reaches_the_code_and_is_undone(old):
    module, _, name = current_path(old).rpartition(".")
    home = importlib.import_module(module)
    original = getattr(home, name)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(old, "patched")
        assert getattr(home, name) == "patched"
    assert getattr(home, name) is original
    with mock.patch(old, "mocked"):
        assert getattr(home, name) == "mocked"
    assert getattr(home, name) is original


@pytest.mark.parametrize(
    "statement",
    [
        "import battbench.nothing",
        "from battbench import nothing",
        "from battbench.catalog import nothing",
        "from battbench.training.stacking import nothing",
    ],
)
def test_a_name_that_never_existed_is_still_an_import_error(statement):
    with pytest.raises(ImportError, match="nothing"):
        exec(statement, {})


def test_one_name_can_move_out_of_a_module(monkeypatch):
    monkeypatch.setitem(MOVED, "battbench.errors.Old", "battbench.inputs.features.Features")
    with pytest.warns(BattbenchDeprecationWarning, match=r"errors\.Old is deprecated"):
        assert forwarding("battbench.errors")("Old") is Features


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("battbench.inputs.old", "battbench.inputs.features"),
        ("battbench.inputs.old.Features", "battbench.inputs.features.Features"),
    ],
)
def test_a_users_yaml_and_a_saved_model_may_name_a_moved_class(old, new, monkeypatch):
    monkeypatch.setitem(MOVED, old, new)
    assert locate("battbench.inputs.old.Features", trust_code=False) is Features
    method = battbench.method("variance", **{"input._target_": "battbench.inputs.old.Features"})
    assert method.to_config()["input"]["_target_"] == "battbench.inputs.features.Features"


def test_an_alias_is_no_way_round_trust_code():
    with pytest.raises(battbench.UserError, match="trust"):
        locate("battbench.result.Result", trust_code=False)


def test_no_alias_leads_to_another():
    assert not set(MOVED.values()) & MOVED.keys()


def test_a_script_shows_the_warning_without_any_flag():
    script = "from battbench.files import write_text"
    job = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "<string>:1: BattbenchDeprecationWarning: battbench.files is" in job.stderr


def test_a_run_uses_no_old_path(cells, forget, tmp_path):
    for old in MOVED.keys() - set(NOW_PACKAGES):
        forget(old)
    with warnings.catch_warnings():
        warnings.simplefilter("error", BattbenchDeprecationWarning)
        assert battbench.run("variance", cells, observe=20, folder=tmp_path).metrics
