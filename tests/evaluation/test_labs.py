"""`split=lab`, and scores that weigh labs alike."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from battbench.errors import MismatchError
from battbench.evaluation.metrics import score
from battbench.evaluation.splits import Split
from battbench.reports.run_summary import print_summary
from battbench.runs.checking.poison import cut_off, overwritten
from tests.small import OBSERVE, small_run

LABS = ["<A>"] * 2 + ["B"] * 4 + ["C"] * 5 + ["D"] * 5


@pytest.fixture(scope="module")
def lab_cells(cells):
    return [replace(cell, lab=lab) for cell, lab in zip(cells, LABS, strict=True)]


def test_each_lab_is_tested_once_and_never_trains_then(lab_cells):
    folds = Split("lab")(lab_cells)
    assert [{cell.lab for cell in fold.test["test"]} for fold in folds] == [
        {lab} for lab in sorted(set(LABS))
    ]
    for fold in folds:
        assert fold.test["test"][0].lab not in {cell.lab for cell in fold.train}
        assert len(fold.train) + len(fold.test["test"]) == len(LABS)


def test_cells_without_two_labs_are_refused(cells, lab_cells):
    with pytest.raises(MismatchError, match="every cell's lab"):
        Split("lab")([*lab_cells[1:], cells[0]])
    with pytest.raises(MismatchError, match="all from B"):
        Split("lab")(lab_cells[2:6])


@pytest.mark.parametrize("model", ["ridge", pytest.param("ic_cnn", marks=pytest.mark.slow)])
def test_nothing_of_a_lab_trains_validates_or_calibrates_its_fold(model, lab_cells):
    """One cell of lab B loses its future, and its lab mates become other cells altogether."""
    watched, *mates = lab_cells[2:6]
    strangers = [
        replace(overwritten(other, 1), id=mate.id, lab="B", cycle_life=OBSERVE + 9)
        for mate, other in zip(mates, lab_cells[-3:], strict=True)
    ]
    poisoned = [*lab_cells[:2], cut_off(watched, OBSERVE), *strangers, *lab_cells[6:]]
    before, after = (
        small_run(model, cells, split="lab").predictions.drop(columns="truth")
        for cells in (lab_cells, poisoned)
    )

    def rows(table, folds):
        return table[~table["cell"].isin([mate.id for mate in mates])].query(folds).to_numpy()

    own = [pd.DataFrame(rows(table, "fold == 1")) for table in (before, after)]
    pd.testing.assert_frame_equal(*own, check_exact=True)
    assert before.query("fold == 1 and seed == 'all'")["lower"].notna().all()
    answers = "fold == 0 and part == 'test' and seed == 'all'"
    assert not np.array_equal(rows(before, answers), rows(after, answers))


def test_the_mean_weighs_labs_alike_and_leaves_out_one_with_no_life():
    table = pd.DataFrame(
        {
            "cell": list("abcde"),
            "truth": [100, 100, 100, 200, np.nan],
            "prediction": [110, 110, 90, 300, 50],
            "lower": [90, 90, 90, np.nan, 1],
            "upper": [120, 120, 95, np.nan, 2],
        }
    ).assign(part="test", output="cycle_life", seed="all")
    scores = score(table, dict(zip("abcde", "XXXYZ", strict=True)))["test"]["cycle_life"]
    assert scores["mape"] == pytest.approx(20)
    assert scores["lab_mean"] == pytest.approx({"labs": 2, "rmse": 55, "mae": 55, "mape": 30})
    assert scores["by_lab"]["X"]["coverage"] == pytest.approx(2 / 3)
    assert "by_lab" not in score(table, dict.fromkeys("abcde", "X"))["test"]["cycle_life"]


def test_every_output_of_a_run_has_the_scores_by_lab(lab_cells, tmp_path, capsys):
    result = small_run("variance", lab_cells, split="lab", folder=tmp_path)
    saved = json.loads((tmp_path / "metrics.json").read_text())["test"]["cycle_life"]
    table = result.lab_scores.set_index("lab")
    assert list(table.index) == [*saved["by_lab"], "mean over labs"]
    assert table["mape"].iloc[-1] == saved["lab_mean"]["mape"]
    assert table["mean_mape"].iloc[-1] == pytest.approx(table["mean_mape"].iloc[:-1].mean())
    print_summary(result, {"split": {"name": "lab"}, "observe": OBSERVE}, "run")
    assert f"{saved['lab_mean']['mape']:.1f}" in capsys.readouterr().out.split("over labs")[1]
    report = (tmp_path / "report.html").read_text()
    assert "mean over labs" in report
    assert "&lt;A&gt;" in report
    assert "<A>" not in report
