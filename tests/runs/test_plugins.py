"""Data sets, boards and models from a user's folder or an installed package."""

import json
import sys
from pathlib import Path

import pytest

import battbench
from battbench.leaderboard.boards import load_board
from tests.leaderboard.own_lab import write_configs


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A package on the path as pip leaves one, with a sound entry point and a broken one."""
    site = tmp_path / "site"
    write_configs(site / "our_configs")
    (site / "our_configs/__init__.py").touch()
    (site / "ours-1.0.dist-info").mkdir()
    (site / "ours-1.0.dist-info/METADATA").write_text("Name: ours\nVersion: 1.0\n")
    (site / "ours-1.0.dist-info/entry_points.txt").write_text(
        "[battbench.configs]\nours = our_configs\nbroken = not_there\n"
    )
    monkeypatch.syspath_prepend(site)


@pytest.mark.usefixtures("installed")
def test_an_installed_package_needs_no_flag(command):
    _, output, errors = command("list", "boards", "--json")
    assert json.loads(output)[-1]["data"] == ["north", "south"]
    assert "plug-in broken is left out" in errors
    assert [cell.id for cell in battbench.load("north", count=3, min_life=210)] == [
        "north1",
        "north2",
    ]
    assert command("run", "model=lines", "data=north", "logger=none")[0] == 0
    words = ["lines", "--board", "ours", "--data", "south", "--output", "out", "logger=none"]
    assert command("bench", *words)[0] == 0
    assert "lines" not in {row.model for row in load_board("early_life").rows}


@pytest.mark.parametrize(
    ("path", "text", "message"),
    [
        ("data/north.yaml", "name: north", "_target_: module.function"),
        ("data/north.yaml", "name: north\n_target_: no.where", "cannot be imported"),
        ("data/north.yaml", "name: north\n_target_: os.getcwd", "list of battbench.Cell"),
        ("data/north.yaml", "_target_: os.getcwd", "a `name:`"),
        ("board/ours.yaml", "data: [north]", "must list its data sets"),
        ("board/ours.yaml", "metrics: mape", "Did you mean 'metric'"),
        ("board/ours.yaml", "data: {", "not valid YAML"),
    ],
)
def test_a_mistake_in_a_config_is_named(command, monkeypatch, path, text, message):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write_configs(Path("conf"))
    Path("conf", path).write_text(text)
    status, _, errors = command(
        "bench", "mean", "--board", "ours", "-cd", "conf", "--output", "out"
    )
    assert status == 2
    assert message in errors
