import functools
import sys

import pytest

from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import standings
from tests.leaderboard.own_lab import write_configs


@pytest.fixture(scope="session")
def committed():
    """A board's standings from the committed results, scored once for all tests."""
    return functools.cache(lambda name: standings(load_board(name), shipped_results()))


@pytest.fixture
def ours(command, tmp_path, monkeypatch):
    """Runs a command on the board of `own_lab`, whose configs are in `conf`."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    write_configs(tmp_path / "conf")
    return lambda *words: command(*words, "--board", "ours", "--config-dir", "conf")
