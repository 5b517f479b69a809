"""The package as pip installs it, run away from the checkout."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import requests

from tests.small import SMALL_JOB

CHECKOUT = Path(__file__).parent.parent
pytestmark = pytest.mark.slow


def test_a_built_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=CHECKOUT, check=True)
    install = ["install", "--no-deps", "--no-index", "--target", tmp_path / "site"]
    subprocess.run([sys.executable, "-m", "pip", *install, *tmp_path.glob("*.whl")], check=True)

    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def run(*command):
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

    app = [tmp_path / "site/bin/battbench", "app", "cells", "--port", "0", "--no-browser"]
    with subprocess.Popen(app, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as server:
        try:
            url = server.stdout.readline().decode().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=\w+", url)
            browser = requests.Session()
            browser.trust_env = False
            base = browser.get(url, timeout=120).url.rpartition("/")[0]
            while (report := browser.get(f"{base}/report", timeout=120)).status_code == 202:
                pass
            assert "In short" in report.text
            for name in ("app.js", "app.css", "page.js", "plotly.min.js"):
                assert browser.get(f"{base}/static/{name}", timeout=120).ok
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
