import json

import pytest

from tests.data.cyclers.dialects import simulate_log


@pytest.fixture(scope="session")
def log():
    return simulate_log()


@pytest.fixture(scope="session")
def long_log():
    """A 2 Ah cell whose first cycle under 1.6 Ah is the 32nd."""
    return simulate_log(cycles=45, fade=0.0066)


@pytest.fixture
def inspected(command):
    """The JSON of `battbench inspect`, which must succeed."""

    def run(*arguments):
        status, output, errors = command("inspect", *arguments, "--json")
        assert status == 0, errors
        return json.loads(output)

    return run
