"""The site takes in a page and a model that nobody has told it of, and fetches nothing."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.slow


def test_the_site_builds_strictly_with_a_new_page_and_model_and_works_offline(tmp_path):
    pytest.importorskip("zensical")
    for folder in ("battbench", "conf", "docs", "benchmarks"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for path in (ROOT / "mkdocs.yml", ROOT / "CITATION.cff", *ROOT.glob("*.md")):
        shutil.copy(path, tmp_path)
    (tmp_path / "docs/added.md").write_text("# Added\n\n[The boards](../benchmarks/README.md)\n")
    shutil.copy(tmp_path / "conf/model/ridge.yaml", tmp_path / "conf/model/newcomer.yaml")

    command = [sys.executable, "docs/build_site.py"]
    subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, check=True
    )
    site = tmp_path / "site"
    home = (site / "index.html").read_text(encoding="utf-8")
    assert 'href="./added.html"' in home
    assert 'href="./methods/newcomer.html"' in home
    assert "Not run yet" in (site / "methods/newcomer.html").read_text(encoding="utf-8")
    assert "fitted in one call" in (site / "reference.html").read_text(encoding="utf-8")
    fetched = re.compile(r"""<(?:script|link|img|iframe)\b[^>]*(?:src|href)=["'](?:https?:)?//""")
    assert [p.name for p in site.rglob("*.html") if fetched.search(p.read_text("utf-8"))] == []


@pytest.mark.parametrize(
    ("link", "status"),
    [("index.md#home", 0), ("index.md#nowhere", 1), ("gone.md", "gone.md"), ("a.png", "a.png")],
)
def test_a_broken_link_fails_the_build(tmp_path, monkeypatch, link, status):
    pytest.importorskip("zensical")
    (tmp_path / "docs").mkdir()
    shutil.copy(ROOT / "docs/build_site.py", tmp_path / "docs")
    (tmp_path / "docs/index.md").write_text(f"# Home\n\n[There]({link})\n")
    config = yaml.safe_load((ROOT / "mkdocs.yml").read_text(encoding="utf-8"))
    (tmp_path / "mkdocs.yml").write_text(yaml.safe_dump(config | {"nav": ["*"], "plugins": []}))
    monkeypatch.setattr("battbench.leaderboard.boards.load_boards", list)
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(str(tmp_path / "docs/build_site.py"), run_name="__main__")
    assert str(status) in str(ended.value.code)
    assert (tmp_path / "site/index.html").exists() == (status == 0)
