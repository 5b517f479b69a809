import os

# The tests run in two processes, and more threads than cores would only fight.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["WANDB_MODE"] = "offline"

from pathlib import Path

import pytest
from hypothesis import settings

from battbench import cli
from battbench.data.cleaning import clean
from battbench.data.sets.catalogue import load
from battbench.data.sets.simulated import simulate
from battbench.errors import UserError
from battbench.inputs.embedded import load_backbone

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def cache_home(tmp_path_factory):
    """One cache for all test processes, and never the user's."""
    base = tmp_path_factory.getbasetemp()
    home = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "home"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BATTBENCH_HOME", str(home))
        for name in ("BATTBENCH_MIRROR", "BATTBENCH_SAMPLES"):
            if os.environ.get(name) and Path(os.environ[name]).is_dir():
                patch.setenv(name, str(Path(os.environ[name]).resolve()))  # Tests change folder.
        yield home


@pytest.fixture(scope="session")
def raw_cells():
    """Short-lived simulated cells before any cleaning. One is censored."""
    return list(simulate(count=16, seed=1, typical_life=70))


@pytest.fixture(scope="session")
def cells(raw_cells):
    return [clean(cell) for cell in raw_cells]


@pytest.fixture(scope="session")
def real(cache_home):
    """Loads a real data set, or skips the test."""
    if not Path(os.environ.get("BATTBENCH_MIRROR") or "unset").is_dir():
        pytest.skip("needs real cells: set BATTBENCH_MIRROR to a folder with the extracts")
    return load


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs `battbench ...` in an empty folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = cli.main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def backbones():
    """Skips the test where the pretrained weights cannot be had."""
    try:
        load_backbone("resnet18", True)
    except UserError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))


@pytest.fixture(autouse=True)
def _backbones_for_models_that_need_them(request):
    parameters = getattr(request.node, "callspec", None)
    values = parameters.params.values() if parameters else ()
    named = " ".join(str(value) for value in values if not isinstance(value, Path))
    if "backbone" in named or "hybrid" in named:
        request.getfixturevalue("backbones")
