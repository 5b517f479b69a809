"""`battbench explain`, and the mistakes that a user can make with it."""

import re
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import battbench
from battbench import cli
from battbench.explain import attributor
from tests.small import OBSERVE, SMALL_JOB, small_run

QUICK = {"interval.method": "none"}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    job = ["model=variance", "split=holdout", "interval.method=none", *SMALL_JOB]
    assert cli.main(["run", *job, f"hydra.run.dir={folder}"]) == 0
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "run")


def page_of(folder):
    return (folder / "explanation.html").read_text(encoding="utf-8")


def test_the_command_reloads_the_cells_and_writes_one_page(command, folder):
    before = set(folder.iterdir())
    status, output, errors = command("explain", folder)
    assert (status, errors) == (0, "")
    assert "16 of 16 SIMULATED cells" in output
    assert set(folder.iterdir()) - before == {folder / "explanation.html"}
    assert page_of(folder).count("<option") == page_of(folder).count("<template>") == 16
    assert not re.search(r'(src|href)="(?!data:|#)', page_of(folder))


def test_a_cell_that_was_left_out_can_be_asked_for(command, folder, monkeypatch):
    monkeypatch.setattr(attributor, "_MAX_CELLS", 2)
    command("explain", folder)
    assert "simulated-011" not in page_of(folder)
    assert command("explain", folder, "--cell", "simulated-011")[0] == 0
    assert "<option selected>simulated-011" in page_of(folder)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("spoil", "flags", "message"),
    [
        (lambda run: (run / "run.json").unlink(), [], "not the folder of a finished run"),
        (lambda run: shutil.rmtree(run / "model"), [], "holds no fitted model"),
        (lambda run: (run / "config.yaml").write_text("data: ["), [], "missing or damaged"),
        (lambda run: edit(run / "config.yaml", "cells: 16", "cells: 2"), [], "not the cells"),
        (lambda run: None, ["--cell", "simulated-3"], "Did you mean 'simulated-"),
        (lambda run: None, ["--cycle", "5"], "observe=20 alone"),
        (lambda run: None, ["--cells"], "battbench explain --help"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(command, folder, spoil, flags, message):
    spoil(folder)
    status, _, errors = command("explain", folder, *flags)
    assert status == 2
    assert message in errors
    assert not (folder / "explanation.html").exists()


def test_a_run_from_cell_objects_points_to_python(command, cells, tmp_path):
    small_run("mean", cells, folder=tmp_path, **QUICK)
    status, _, errors = command("explain", tmp_path)
    assert status == 2
    assert "battbench.explain_run(folder, cells)" in errors


def test_lives_that_differ_from_the_saved_ones_are_flagged(command, folder):
    table = pd.read_csv(folder / "predictions.csv")
    table.loc[table["cell"] == "simulated-002", "prediction"] *= 1.01
    table.to_csv(folder / "predictions.csv", index=False)
    status, _, errors = command("explain", folder)
    assert status == 0
    assert "predictions.csv for simulated-002." in errors
    assert "predictions.csv for simulated-002." in page_of(folder)


def test_a_whole_life_run_is_explained_at_the_cycle_asked_for(cells, tmp_path):
    small_run("variance", cells, folder=tmp_path, observe="all", stride=10, **QUICK)
    explanation = battbench.explain_run(tmp_path, cells, cycle=OBSERVE + 1)
    assert {one.cycle for one in explanation.cells} == {OBSERVE}
    assert not explanation.warnings


def test_a_cells_name_stays_text(cells, tmp_path):
    name = '=</template><script>alert("$x$")</script>'
    renamed = [replace(cells[0], id=name), replace(cells[1], id="NA"), *cells[2:]]
    small_run("variance", renamed, folder=tmp_path, **QUICK)
    assert not battbench.explain_run(tmp_path, renamed, include=[name]).warnings
    assert page_of(tmp_path).count("<script>") == 1
    assert "=&lt;/template&gt;&lt;script&gt;alert(" in page_of(tmp_path)
