"""The site takes in a page and a model that nobody has told it of, and fetches nothing."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.slow


def test_the_site_builds_strictly_with_a_new_page_and_model_and_works_offline(tmp_path):
    pytest.importorskip("mkdocs")
    for folder in ("battbench", "conf", "docs", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for path in (ROOT / "mkdocs.yml", ROOT / "CITATION.cff", *ROOT.glob("*.md")):
        shutil.copy(path, tmp_path)
    (tmp_path / "docs/added.md").write_text("# Added\n\n[The boards](../benchmarks/README.md)\n")
    shutil.copy(tmp_path / "conf/model/ridge.yaml", tmp_path / "conf/model/newcomer.yaml")

    command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
    subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True
    )
    site = tmp_path / "site"
    home = (site / "index.html").read_text(encoding="utf-8")
    assert 'href="added.html"' in home
    assert 'href="methods/newcomer.html"' in home
    assert "Not run yet" in (site / "methods/newcomer.html").read_text(encoding="utf-8")
    assert "fitted in one call" in (site / "reference.html").read_text(encoding="utf-8")
    fetched = re.compile(r"""<(?:script|link|img|iframe)\b[^>]*(?:src|href)=["'](?:https?:)?//""")
    assert [p.name for p in site.rglob("*.html") if fetched.search(p.read_text("utf-8"))] == []
