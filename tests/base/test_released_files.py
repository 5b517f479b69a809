"""What the released code writes opens whole, and its models predict what they did."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.data.provenance import data_digest
from battbench.data.store import read_store
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.standings import standings
from battbench.training.samples import collect
from tests.small import OBSERVE, SMALL_JOB

CELLS = {"cells": 16, "seed": 1, "typical_life": 70}


@pytest.fixture
def released(release, tmp_path):
    """Runs Python on the released code, in the test's folder and with a cache of its own."""

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(release), "BATTBENCH_HOME": str(tmp_path)}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert run("-c", "import battbench; print(battbench.__file__)").startswith(str(release))
    return run


@pytest.mark.parametrize("model", ["flagship", pytest.param("ic_cnn", marks=pytest.mark.slow)])
def test_a_run_folder_and_its_model(model, released, command, tmp_path):
    job = [f"model={model}", *SMALL_JOB, "split=holdout", "seeds=[0,1]", "interval.folds=2"]
    released("-m", "battbench", "run", *job, "hydra.run.dir=old")

    (predictor,) = battbench.load_predictors(tmp_path / "old")
    cells = battbench.load("simulated", **CELLS)
    samples = collect(predictor.method.seen_input, cells, lambda _: np.array([OBSERVE]))
    then = pd.read_csv(tmp_path / "old/predictions.csv", dtype={"seed": str})
    now = then[["cell", "seed", "output"]].merge(predictor.predict(samples)[0], how="left")
    values = ["truth", "prediction", "lower", "upper"]
    assert then["lower"].notna().sum() >= len(cells)
    np.testing.assert_allclose(now[values], then[values], rtol=1e-5)

    status, output, errors = command("explain", "old")
    assert status == 0, errors
    assert "predictions.csv" not in output + errors, "the lives have drifted"
    assert (tmp_path / "old/explanation.html").stat().st_size


def test_a_store(released, tmp_path):
    script = """
from pathlib import Path
from battbench.data.simulated import simulate
from battbench.data.store import write_store
from battbench.provenance import data_digest
cells = list(simulate(12, 1, 20))
write_store(Path("old.h5"), cells)
print(data_digest(cells))
"""
    digest = released("-c", script).strip()
    cells = read_store(tmp_path / "old.h5")
    assert data_digest(cells) == digest  # It covers every array, and each name and life.
    assert [cell.censored for cell in cells] == [False] * 11 + [True]
    assert all(cell.simulated and cell.record.series.has_discharge for cell in cells)


def test_the_leaderboards_rows_give_the_scores_that_were_published(release):
    published = (release / "benchmarks/README.md").read_text(encoding="utf-8")
    first_table = published.split("### primary")[1].split("###")[0]
    rmse = dict(re.findall(r"\| `(\w+)` \| (\d+)&nbsp;", first_table))
    lines = standings(load_board("early_life"), release / "benchmarks/results")["primary"]
    assert {line.model: f"{line.scores['rmse']:.0f}" for line in lines} == rmse
    assert len(rmse) == 19


@pytest.mark.slow
def test_a_python_run_on_the_listed_protocols_is_still_explained(released, real, tmp_path):
    released("-c", "import battbench; battbench.run('variance', 'severson', folder='old')")
    made_from = json.loads((tmp_path / "old/run.json").read_text())["data_digest"]
    assert data_digest(real("severson", protocols="listed")) == made_from
    explanation = battbench.explain_run(tmp_path / "old")
    assert len(explanation.cells) == 123
    assert not [text for text in explanation.warnings if "predictions.csv" in text]


def test_a_store_and_the_saved_models_of_the_second_release(second_release, tmp_path):
    script = """
import json, battbench
from pathlib import Path
from battbench.data.store import write_store
from battbench.data.provenance import data_digest
cells = battbench.load("simulated", cells=16, seed=1, typical_life=70)
write_store(Path("old.h5"), cells)
battbench.run("variance", cells, observe=20, split="kfold", folder="variance")
ended = [cell for cell in cells[1:] if cell.cycle_life and cell.cycle_life < cell.last_cycle][:3]
asked = [("variance", []), ("general", []), ("general", ended)]
answers = [battbench.predict(cells[0], model, 20, references=given) for model, given in asked]
lives = [[one.cycle_life, one.lower, one.upper] for one in answers]
print(json.dumps([battbench.__file__, data_digest(cells), [cell.id for cell in ended], lives]))
"""
    environment = os.environ | {"PYTHONPATH": str(second_release), "BATTBENCH_HOME": str(tmp_path)}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    source, digest, names, then = json.loads(output)
    assert source.startswith(str(second_release))

    cells = read_store(tmp_path / "old.h5")
    assert data_digest(cells) == digest
    assert {note.code for cell in cells for note in cell.notes} == {"other"}
    general, ended = (
        second_release / "battbench/pretrained/general",
        [c for c in cells if c.id in names],
    )
    asked = [(tmp_path / "variance", []), (general, []), (general, ended)]
    answers = [battbench.predict(cells[0], model, 20, references=given) for model, given in asked]
    assert len(answers[2].references) == 3
    np.testing.assert_allclose([[one.cycle_life, one.lower, one.upper] for one in answers], then)

    shutil.rmtree(tmp_path / "variance/model/fold4")
    with pytest.raises(battbench.UserError, match="lacks fold4"):
        battbench.load_predictors(tmp_path / "variance")
