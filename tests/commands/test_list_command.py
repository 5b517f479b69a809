"""`battbench list` reads the configs, and nothing else."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import battbench
from battbench.runs import catalog
from tests.fades import fading, stopped

MINE = """# @package _global_
defaults:
  - override /input: capacity_features
model:
  _target_: not_imported.Mine
"""


def test_it_lists_every_config_without_data_torch_or_the_network(tmp_path):
    script = (
        "import sys; from battbench import cli; cli.main(['list', '--json']);"
        "assert not {'torch', 'requests'} & sys.modules.keys()"
    )
    environment = os.environ | {"BATTBENCH_HOME": str(tmp_path / "home")}
    listed = json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))
    for kind, group in {"data": "data", "models": "model", "boards": "board"}.items():
        assert sorted(entry["name"] for entry in listed[kind]) == catalog.options(group)
    assert [path.name for path in (tmp_path / "home").iterdir()] == ["configs"]


def test_every_built_in_describes_itself():
    for model in battbench.list_models():
        assert model["summary"] and model["needs"], model["name"]
        assert model["cite"] or not model["paper"], model["name"]
    for data in battbench.list_data():
        assert data["name"] == "folder" or None not in data.values(), data["name"]


def test_needs_follow_from_the_input():
    needs = {model["name"]: set(model["needs"]) for model in battbench.list_models()}
    assert needs["mean"] == {"capacity"}
    assert {"discharge_curves", "charge_curves"} <= needs["variance"]
    assert not {"capacity", "full_series"} & needs["variance"]
    assert {"full_series", "charge_series"} <= needs["knot_cnn"]


def test_general_answers_from_the_listed_cycle_and_no_sooner():
    cycles = next(m["min_cycles"] for m in battbench.list_models() if m["name"] == "general")
    assert battbench.predict(stopped(fading(), cycles), "general").cycle_life > cycles
    with pytest.raises(battbench.UserError, match="too short"):
        battbench.predict(stopped(fading(), cycles - 1), "general")


def test_the_tables_show_what_a_newcomer_asks(command):
    status, output, _ = command("list")
    rows = {line.split()[0]: line for line in output.splitlines() if line.strip()}
    assert status == 0
    assert all(text in rows["severson"] for text in ("123", "MATR", "LFP", "Q(V)"))
    assert all(text in rows["variance"] for text in ("Severson et al. 2019", "Q(V)"))
    assert "from 100 cycles" in rows["early_life"]
    assert "severson" not in command("list", "models")[1]


def test_a_users_configs_join_the_list_and_a_broken_one_hides_none(command, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    files = {
        "model/bare": MINE,
        "model/told": MINE + "  about: {summary: '[red]mine', paper: Us 2026}\n",
        "model/broken": "model: [",
        "model/mean": MINE,
        "data/ours": "name: folder\npath: cells\nabout: {cells: 7}\n",
    }
    for name, text in files.items():
        Path("it's, mine", name).parent.mkdir(parents=True, exist_ok=True)
        Path("it's, mine", f"{name}.yaml").write_text(text)
    status, output, errors = command("list", "--json", "--config-dir", "it's, mine")
    listed = json.loads(output)
    bare, told = listed["models"][-2:]
    assert status == 0
    assert (bare["name"], bare["summary"], bare["needs"]) == ("bare", None, ["capacity"])
    assert (told["paper"], told["input"]) == ("Us 2026", "capacity_features")
    assert (listed["data"][-1]["name"], listed["data"][-1]["cells"]) == ("ours", 7)
    assert "broken.yaml is left out" in errors
    assert "mean.yaml is ignored" in errors
    assert "[red]mine" in command("list", "models", "--config-dir", "it's, mine")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["model"], "Did you mean 'models'"), (["-cd", "no"], "not a folder")],
)
def test_a_mistake_is_named(command, arguments, message):
    status, _, errors = command("list", *arguments)
    assert status == 2
    assert message in errors
