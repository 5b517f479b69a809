"""The stores and runs that the last release made of public sets, before they had conditions."""

import os
import subprocess
import sys

import pandas as pd
import pytest

import battbench
from battbench.data.provenance import data_digest
from battbench.data.sets.matr import official
from battbench.errors import UserError
from tests.base.conftest import tree_at

pytestmark = pytest.mark.slow
SETS = ("tongji_blend", "hust", "munich", "stanford_formation", "calce", "hnei", "sandia")
SCRIPT = f"""
import battbench
from battbench.data.sets.matr import official
for name in {SETS}:
    battbench.load(name)
for name in ("hust", "munich", "hnei"):
    battbench.run(
        "ridge", name, input="capacity_features", split="holdout", folder=name,
        interval={{"method": "none"}},
    )
battbench.run("flagship", "tongji", split="holdout", folder="tongji", interval={{"method": "none"}})
print(official.code_digest(*official._CODE))
"""


@pytest.fixture(scope="module")
def released(real, tmp_path_factory):
    """The release's cache, which also holds its runs, and its digest of the official reader."""
    code = tree_at("07bbc2e", tmp_path_factory.mktemp("code"))
    home = tmp_path_factory.mktemp("home")
    environment = os.environ | {"PYTHONPATH": str(code), "BATTBENCH_HOME": str(home)}
    command = [sys.executable, "-c", SCRIPT]
    return home, subprocess.check_output(command, cwd=home, env=environment, text=True).split()[-1]


@pytest.mark.parametrize("name", SETS)
def test_its_store_gives_todays_cells_without_any_file(name, released, monkeypatch, tmp_path):
    def facts(cells):
        described = [(c.record.conditions, [(n.code, n) for n in c.notes]) for c in cells]
        return data_digest(cells), described

    fresh = facts(battbench.load(name))
    monkeypatch.setenv("BATTBENCH_HOME", str(released[0]))
    monkeypatch.setenv("BATTBENCH_MIRROR", str(tmp_path))
    assert facts(battbench.load(name)) == fresh


@pytest.mark.parametrize("name", ["hust", "munich"])
def test_its_run_is_explained_where_set_points_only_moved(name, released):
    explanation = battbench.explain_run(released[0] / name)
    assert explanation.cells
    assert not [text for text in explanation.warnings if "predictions.csv" in text]


def test_a_model_that_reads_the_temperature_predicts_what_it_did(released):
    then = pd.read_csv(released[0] / "tongji/predictions.csv")
    now = battbench.run("flagship", "tongji", split="holdout", interval={"method": "none"})
    assert now.predictions["prediction"].tolist() == pytest.approx(then["prediction"].tolist())


def test_its_run_on_a_corrected_set_is_refused(released):
    with pytest.raises(UserError, match="corrected since"):
        battbench.explain_run(released[0] / "hnei")


def test_its_stores_of_the_official_files_are_still_looked_for(released):
    assert released[1] in official._RELEASED_CODE
