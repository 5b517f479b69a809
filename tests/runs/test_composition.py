"""Python, the commands and the boards get their configs from Hydra, through one function."""

import shutil
import subprocess
import sys
from pathlib import Path

import hydra
import pytest
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.utils import JobRuntime

import battbench
from battbench.runs import catalog
from tests.small import OBSERVE, SMALL_JOB

MINE = """# @package _global_
defaults:
  - ridge
  - _self_
model:
  name: mine
  penalty: ${batch_size}
"""


@pytest.fixture
def config_dir(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    folder = tmp_path / "it's my%20conf, [1]?"
    for group in ("model", "input"):
        (folder / group).mkdir(parents=True)
    (folder / "model/mine.yaml").write_text(MINE)
    shutil.copy(catalog.CONF_DIR / "input/variance.yaml", folder / "input/mine.yaml")
    return folder


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("BATTBENCH_HOME", str(tmp_path / "home"))


def test_python_runs_an_outsiders_model_as_the_command_does(command, config_dir, cells):
    settings = {"input": "mine", "split": "holdout", "batch_size": 7}
    words = [f"{key}={value}" for key, value in settings.items()]
    job = ["run", "--config-dir", config_dir, "model=mine", *words, *SMALL_JOB, "hydra.run.dir=a"]
    assert command(*job)[0] == 0
    battbench.run("mine", cells, folder="b", config_dir=config_dir, observe=OBSERVE, **settings)

    first, second = (yaml.safe_load(Path(run, "config.yaml").read_text()) for run in "ab")
    assert first["model"] == second["model"]
    assert second["model"]["penalty"] == 7
    assert Path("a/predictions.csv").read_text() == Path("b/predictions.csv").read_text()


def test_an_outsiders_config_is_read_anew_and_its_mistakes_are_named(config_dir):
    assert battbench.method("mine", config_dir=str(config_dir)).options["penalty"] == 32
    with pytest.raises(battbench.UserError, match="Did you mean 'mine'"):
        battbench.check("mien", config_dir=config_dir)
    (config_dir / "model/mine.yaml").write_text("model: {_target_: theirs.Model}")
    with pytest.raises(battbench.UserError, match="@package _global_"):
        battbench.method("mine", config_dir=config_dir)


def test_values_from_python_stay_the_objects_they_were():
    callback = object()
    config = catalog.compose("mean", {"callbacks": [callback], "ckpt_path": "${a}", "seeds": (1,)})
    assert (config["callbacks"], config["ckpt_path"], config["seeds"]) == ([callback], "${a}", (1,))


def test_a_users_hydra_app_goes_on_as_it_was(tmp_path, empty_cache, monkeypatch):
    (tmp_path / "theirs.yaml").write_text("answer: 42")
    store = ConfigStore.instance()
    monkeypatch.setattr(store, "repo", dict(store.repo))
    store.store("config", {"observe": "theirs"})
    with hydra.initialize_config_dir(str(tmp_path), "their_app", "1.2"):
        assert catalog.compose("variance", {})["observe"] == 100
        assert hydra.compose("theirs") == {"answer": 42}
        assert (JobRuntime().get("name"), str(hydra.version.getbase())) == ("their_app", "1.2")


def test_the_cache_follows_an_edit_and_outlives_damage(tmp_path, empty_cache, monkeypatch):
    monkeypatch.setattr(catalog, "CONF_DIR", shutil.copytree(catalog.CONF_DIR, tmp_path / "conf"))
    assert catalog.compose("mean", {})["split"]["folds"] == 5
    (tmp_path / "conf/split/kfold.yaml").write_text("{name: kfold, folds: 3}")
    assert catalog.compose("mean", {})["split"]["folds"] == 3
    kept = list(tmp_path.glob("home/configs/*.json"))
    assert len(kept) == 2
    for path in kept:
        path.write_text("[{")
    assert catalog.compose("mean", {})["split"]["folds"] == 3


def test_a_config_that_was_composed_before_needs_no_hydra():
    catalog.compose("mean", {})
    script = (
        "import sys; from battbench.runs import catalog; catalog.compose('mean', {});"
        "import battbench.commands.predict; assert 'hydra' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
