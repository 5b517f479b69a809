import os

# The tests run in two processes, and more threads than cores would only fight.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ["WANDB_MODE"] = "offline"

import shutil
from pathlib import Path
from urllib.parse import urlsplit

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


@pytest.fixture(scope="module")
def chromium():
    """The system's own. Playwright holds the thread's event loop, so it ends with the module."""
    if not (path := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs chromium on the PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield browser
        browser.close()


@pytest.fixture
def tab(chromium):
    """A Playwright page. An error in its console, or a request beyond loopback, fails the test.

    A test that expects one, such as a status of 404, takes it out of `tab.problems`.
    """
    context, problems = chromium.new_context(viewport={"width": 1200, "height": 900}), []

    def is_outside(url):
        parts = urlsplit(url)
        return parts.scheme.startswith("http") and parts.hostname not in ("127.0.0.1", "localhost")

    def refuse(route):
        problems.append(f"asked for {route.request.url}")
        route.abort()

    context.route(is_outside, refuse)
    context.on("console", lambda said: said.type == "error" and problems.append(said.text))
    context.on("weberror", lambda raised: problems.append(str(raised.error)))
    page = context.new_page()
    page.problems = problems
    yield page
    context.close()
    assert problems == []


@pytest.fixture
def show(tab, tmp_path):
    """Opens a page's text as a file, as one who got it by mail would, and returns the tab."""

    def open_as_file(text):
        (path := tmp_path / "shown.html").write_text(text, encoding="utf-8")
        tab.goto(path.as_uri())
        return tab

    return open_as_file
