"""What `import battbench` offers, and what it costs."""

import ast
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
import yaml

import battbench
from battbench.runs import catalog
from battbench.runs.citations import citations
from tests.small import OBSERVE

ROOT = Path(__file__).parent.parent


def test_every_export_is_the_object_that_type_checkers_are_told_of():
    tree = ast.parse(Path(battbench.__file__).read_text(encoding="utf-8"))
    (block,) = (node for node in tree.body if isinstance(node, ast.If))
    typed = {}
    exec(ast.unparse(block.body), {}, typed)
    assert sorted(typed) == sorted(battbench.__all__) == sorted(battbench._HOMES)
    assert all(getattr(battbench, name) is value for name, value in typed.items())
    assert {"Estimator", "Input", "Target", "__version__"} <= set(dir(battbench))


def test_importing_and_asking_the_version_load_no_library():
    script = (
        "import sys; before = set(sys.modules); from battbench import cli; cli.main(['--version']);"
        "print({m.split('.')[0] for m in sys.modules.keys() - before} - sys.stdlib_module_names)"
    )
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.splitlines() == [f"battbench {battbench.__version__}", "{'battbench'}"]


def test_the_citation_file_has_the_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == battbench.__version__


def cited(group, name):
    return catalog.about(catalog.section(group, name))["cite"]


def test_a_run_from_python_cites_the_set_that_its_cells_came_from(cells, tmp_path):
    cells = [replace(cell, source="tongji") for cell in cells]
    result = battbench.run("pls", cells, observe=OBSERVE, split="holdout", folder=tmp_path)
    assert result.citations == cited("data", "tongji") + cited("model", "pls")
    assert json.loads((tmp_path / "run.json").read_text())["citations"] == result.citations


@pytest.mark.parametrize(
    ("changes", "model"),
    [({}, "pls"), ({"name": "mine"}, "pls"), ({"model": None, "options": {}}, None)],
    ids=["as it is", "renamed", "another class"],
)
def test_a_method_object_cites_the_paper_of_its_class(changes, model, cells):
    from tests.models.outsiders import Sound

    changes = changes | ({} if model else {"model": Sound})
    method = replace(battbench.method("pls"), **changes)
    result = battbench.run(method, cells, observe=OBSERVE, split="holdout")
    assert result.citations == (cited("model", model) if model else [])


def test_a_paper_behind_both_data_and_model_is_cited_once():
    config = catalog.compose("variance", {}) | {"data": catalog.section("data", "severson")}
    assert citations(config) == cited("model", "variance")


@pytest.mark.parametrize(
    ("about", "expected"), [(None, []), ("a line", []), ({"cite": "Us, 2026"}, ["Us, 2026"])]
)
def test_a_users_about_may_be_loose(about, expected):
    assert citations({"data": None, "model": {"about": about}}) == expected


def test_the_command_prints_what_to_cite(command):
    from tests.small import SMALL_JOB

    _, output, _ = command("run", "model=variance", "split=holdout", *SMALL_JOB)
    assert cited("model", "variance")[0] in output
