"""The package as pip installs it, run away from the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.small import SMALL_JOB

CHECKOUT = Path(__file__).parent.parent
pytestmark = pytest.mark.slow


def test_a_built_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=CHECKOUT, check=True)
    install = ["install", "--no-deps", "--no-index", "--target", tmp_path / "site"]
    subprocess.run([sys.executable, "-m", "pip", *install, *tmp_path.glob("*.whl")], check=True)

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    where = run(
        sys.executable, "-c", "from battbench.runs.catalog import CONF_DIR; print(CONF_DIR)"
    )
    assert Path(where.strip()) == tmp_path / "site/battbench/conf"
    assert "RMSE" in run(tmp_path / "site/bin/battbench", "run", "model=variance", *SMALL_JOB)
    run(tmp_path / "site/bin/battbench", "example", "cells", "--campaign", "--cells", "1")
    cells = "cells/running", "--layout", "cell-per-file", "--reference", "cells/finished"
    said = run(tmp_path / "site/bin/battbench", "predict", *cells, "--html", "page.html")
    assert "general answered" in said
