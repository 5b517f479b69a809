"""A folder's name may hold what means something in a URL, a glob or an override."""

import shlex
import sys
from pathlib import Path

import pytest

from battbench.commands.user_configs import as_typed
from battbench.runs import catalog
from battbench.runs.composition import for_hydra
from tests.small import SMALL_JOB

NAMES = ["my%20cells", "why?", "it's [1], a=b #*"]

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows refuses these names")


@pytest.mark.parametrize("name", NAMES)
def test_a_search_keeps_its_trials_in_the_run(command, name, tmp_path, monkeypatch):
    (tmp_path / name).mkdir()
    monkeypatch.chdir(name)
    search = ["tune=optuna", "tune.trials=1", "tune.folds=2", "interval.method=none"]
    job = ["run", "model=ridge", "split=holdout", *search, *SMALL_JOB, "hydra.run.dir=out"]
    assert command(*job)[0] == 0
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert [path.name for path in Path().iterdir()] == ["out"]
    assert b"fold" in Path("out/tuning.db").read_bytes()


@pytest.mark.parametrize("name", [*NAMES, "outputs/plain", "model=a,seeds=0", "back\\"])
def test_an_override_in_a_hint_can_be_pasted(name):
    (word,) = shlex.split(as_typed("ckpt_path", name))
    assert catalog.compose_command([for_hydra(word)]).config["ckpt_path"] == name


def test_a_network_is_refused_a_folder_that_lightning_takes_for_urls(command, tmp_path):
    status, _, errors = command("run", "model=feature_mlp", *SMALL_JOB, "hydra.run.dir=a::b")
    assert (status, "without ::" in errors) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["a::b"]
