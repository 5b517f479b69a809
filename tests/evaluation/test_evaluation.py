from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from battbench.errors import MismatchError
from battbench.evaluation.conformal import Residuals, cv_plus
from battbench.evaluation.controls import score_controls
from battbench.evaluation.metrics import score
from battbench.evaluation.splits import Split
from tests.small import small_run


def names(cells):
    return {cell.id for cell in cells}


@pytest.mark.parametrize("name", ["kfold", "protocol"])
def test_every_cell_is_tested_once_and_never_by_a_fold_that_trained_on_it(cells, name):
    folds = Split(name)(cells)
    assert sorted(c.id for fold in folds for c in fold.test["test"]) == sorted(names(cells))
    for fold in folds:
        assert names(fold.train) == names(cells) - names(fold.test["test"])


def test_no_protocol_is_on_both_sides(cells):
    for fold in Split("protocol")(cells):
        sides = [{c.record.protocol for c in side} for side in (fold.train, fold.test["test"])]
        assert not sides[0] & sides[1]


@pytest.mark.parametrize("name", ["kfold", "protocol", "holdout"])
def test_a_split_depends_on_its_seed_but_not_on_lives_or_order(cells, name):
    def tested(some, seed=0):
        return [names(fold.test["test"]) for fold in Split(name, seed=seed)(some)]

    assert tested([replace(cell, cycle_life=None) for cell in cells[::-1]]) == tested(cells)
    assert tested(cells, seed=1) != tested(cells)


def test_splits_that_cannot_be_made_say_what_can(cells):
    with pytest.raises(MismatchError, match="split=kfold"):
        Split("severson")(cells)
    with pytest.raises(MismatchError, match=r"split\.folds=3"):
        Split("kfold")(cells[:3])


def test_scores_are_of_the_ensembles_rows_with_a_truth():
    table = pd.DataFrame(
        [
            ("a", "all", 100.0, 130.0, 90.0, 140.0),
            ("b", "all", 600.0, 560.0, 550.0, 570.0),
            ("c", "all", np.nan, 999.0, 1.0, 2000.0),
            ("a", "0", 100.0, 1.0, np.nan, np.nan),
        ],
        columns=["cell", "seed", "truth", "prediction", "lower", "upper"],
    ).assign(part="test", output="cycle_life")
    scores = score(table)["test"]["cycle_life"]
    expected = {"n": 2, "rmse": 1250**0.5, "mae": 35, "mape": 55 / 3, "coverage": 0.5, "width": 35}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)
    assert scores["censored"] == 1
    assert scores["confusion"] == [[1, 0, 0], [0, 1, 0], [0, 0, 0]]


@pytest.mark.parametrize("control", ["mean", "protocol"])
def test_the_controls_beside_a_run_score_as_they_do_when_run(cells, control):
    beside = small_run("variance", cells, split="kfold", window={}).controls[control]
    alone = small_run(control, cells, split="kfold", window={}).metrics
    assert beside["test"]["cycle_life"]["rmse"] == pytest.approx(
        alone["test"]["cycle_life"]["rmse"]
    )


@pytest.mark.parametrize(("count", "reach"), [(8, np.nan), (9, 0.09), (19, 0.18), (41, 0.38)])
def test_cv_plus_takes_the_rank_that_gives_ninety_percent(count, reach):
    errors = {"cycle_life": np.arange(1, count + 1) / 100}
    residuals = Residuals(np.arange(count), np.zeros(count, int), np.full(count, 50.0), errors)
    bounds = cv_plus(residuals, [{"cycle_life": np.array([500.0])}], "cycle_life", np.array([50.0]))
    np.testing.assert_allclose(np.ravel(bounds), 500 * np.exp([-reach, reach]))


def test_the_published_split_trains_on_its_training_cells_alone(cells):
    parts = ["train", "primary", "secondary"]
    labelled = [replace(cell, part=parts[index % 3]) for index, cell in enumerate(cells)]
    (fold,) = Split("severson")(labelled)
    assert fold.train == labelled[0::3]
    assert fold.test == {"primary": labelled[1::3], "secondary": labelled[2::3]}


def test_cells_that_died_long_before_do_not_narrow_a_late_interval():
    # Twenty cells were alive at cycle 1000. The last samples of 400 others were easy.
    cycle = np.repeat([1000.0, 300.0], [20, 400])
    errors = {"cycle_life": np.repeat([0.2, 0.001], [20, 400])}
    residuals = Residuals(np.arange(420), np.zeros(420, int), cycle, errors)
    bounds = cv_plus(residuals, [{"cycle_life": np.array([2000.0])}], "cycle_life", cycle[:1])
    np.testing.assert_allclose(np.ravel(bounds), 2000 * np.exp([-0.2, 0.2]))


def test_a_control_knows_that_a_cell_outlives_the_cycle_it_is_seen_at(cells):
    table = pd.DataFrame(
        {
            "cell": [cell.id for cell in cells[:3]],
            "part": ["train", "train", "test"],
            "cycle": [50, 50, 499],
            "truth": [100.0, 100.0, 600.0],
        }
    ).assign(fold=0, seed="all", output="cycle_life", prediction=1.0)
    for scores in score_controls(table, cells).values():
        assert scores["test"]["cycle_life"]["mae"] == pytest.approx(100)
