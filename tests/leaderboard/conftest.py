import functools

import pytest

from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import standings


@pytest.fixture(scope="session")
def committed():
    """A board's standings from the committed results, scored once for all tests."""
    return functools.cache(lambda name: standings(load_board(name), shipped_results()))
