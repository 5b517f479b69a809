"""The commands and examples of the docs run, with their training cut short."""

import ast
import re
import shlex
import sys
from pathlib import Path

import pytest

import battbench

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("benchmarks/**/*.md")])
BLOCK = re.compile(r"(?ms)^```(sh|python|yaml)\n(.*?)^```")
"""What CI cannot run, such as a job for a cluster, is fenced as `text`."""
SET_UP = ("make ", ". .venv", "pip install")
BRIEFLY = ["trainer.max_epochs=1", "training.steps_per_epoch=2", "interval.folds=2"]
REAL_SETS = [data["name"] for data in battbench.list_data() if data["download_mb"]]
REAL = re.compile(rf"\b({'|'.join(REAL_SETS)})(\b|_)")


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.slow
@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name)
def test_a_pages_examples_run(page, command, request, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for language, code in BLOCK.findall(page.read_text()):
        if REAL.search(code):
            request.getfixturevalue("real")
        if file := re.match(r"(?:# @package.*\n)?# (\S+\.(py|yaml))\n", code):
            Path(file[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(compile(code, str(page), "exec"), {"__name__": "__main__"})
        else:
            for line in code.replace("\\\n", " ").splitlines():
                if line and not line.startswith(SET_UP):
                    program, *words = shlex.split(
                        line.replace("python run.py", "battbench run"), comments=True
                    )
                    assert program == "battbench", line
                    status, _, errors = command(*words, *(BRIEFLY if words[0] == "run" else []))
                    assert status == 0, f"{line}\n{errors}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_a_pages_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ], link


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in p.read_text()], ids=name)
def test_a_pages_examples_use_only_the_public_api(page):
    used = set()
    for language, code in BLOCK.findall(page.read_text()):
        for node in ast.walk(ast.parse(code if language == "python" else "")):
            if isinstance(node, ast.ImportFrom):
                used |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "battbench":
                used.add(f"battbench.{node.attr}")
    public = {f"battbench.{name}" for name in (*battbench.__all__, "__version__")}
    assert {path for path in used if path.startswith("battbench.")} <= public


def test_the_reference_has_the_whole_public_api():
    listed = re.findall(r"(?m)^::: battbench\.(\w+)", (ROOT / "docs/reference.md").read_text())
    assert sorted(listed) == sorted(battbench.__all__)
