"""`features`, `arrays` and `datamodule`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import battbench
from tests.fades import fading, stopped
from tests.small import OBSERVE


def test_features_are_named_and_read_no_later_cycle(cells):
    young = replace(stopped(cells[0], 5), id="young")
    table = battbench.features([young, *cells], observe=OBSERVE)
    assert table.loc["young"].isna().all()
    first = cells[3].record.discharge_ah[0] / cells[3].record.nominal_ah
    assert table.loc[cells[3].id, "health_first"] == pytest.approx(first)
    cut = battbench.features([stopped(cell, OBSERVE) for cell in cells], observe=OBSERVE)
    pd.testing.assert_frame_equal(cut, table.drop("young"))


def test_a_column_names_a_time_only_if_it_is_every_cells(cells):
    settings = {"observe": OBSERVE, "points": 2, "channels": ["voltage"]}
    assert list(battbench.features(cells, "raw_cycle", step_s=60.0, **settings)) == [
        "voltage, time (min) 0",
        "voltage, time (min) 1",
    ]
    assert list(battbench.features(cells, "raw_cycle", **settings))[1] == "voltage, time step 1"


def test_a_fit_on_the_arrays_gives_a_runs_predictions(cells):
    settings = {"split": "kfold", "observe": OBSERVE}
    found = battbench.arrays(cells, "variance", **settings)
    run = battbench.run("variance", cells, **settings).lives.set_index("cell")
    for number, (train, test) in enumerate(found.folds):
        line = np.polyfit(found.x[train, 0], np.log(found.y[train]), 1)
        theirs = run.loc[found.ids["cell"][test["test"]]]
        assert set(theirs["fold"]) == {number}
        ours = np.exp(np.polyval(line, found.x[test["test"], 0]))
        np.testing.assert_allclose(ours, theirs["prediction"], rtol=1e-3)


def test_a_window_adds_training_samples_only(cells):
    found = battbench.arrays(cells, observe=OBSERVE, window={"before": 2, "after": 2, "step": 2})
    train, test = found.folds[0]
    assert set(found.ids["cycle"][train]) == {18, 20, 22}
    assert set(found.ids["cycle"][test["test"]]) == {20}
    assert not set(found.ids["cell"][train]) & set(found.ids["cell"][test["test"]])


def test_labels_hold_knees_and_curves_in_the_files_numbering():
    cells = [fading(f"c{n}", 300 + 50 * n, "knee") for n in range(5)]
    cells[1] = replace(cells[1], formation_cycles=10)
    found = battbench.arrays(cells, "capacity_features", observe=50)
    assert found.ids["cycle"].tolist() == [50, 60, 50, 50, 50]
    labels = found.labels
    assert labels["cycle_life"].tolist() == [cell.cycle_life for cell in cells]
    assert (labels["knee_point"] / labels["cycle_life"]).between(0.6, 0.9).all()
    assert found.curves.loc[1, 200] == cells[1].record.discharge_ah[199]
    assert found.curves.apply(pd.Series.last_valid_index, axis=1).tolist() == found.y.tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "either cells"),
        ({"board": "early_life", "observe": 150}, "fixes observe"),
        ({"board": "every_lab"}, "Choose data="),
        ({"board": "few_cells", "data": "half"}, "references"),
        ({"cells": [fading()], "input": "delta_q"}, "which these cells lack"),
        ({"cells": [fading()], "input": "none", "observe": 5000}, "No cell is alive"),
    ],
)
def test_a_mistake_is_named(settings, message):
    with pytest.raises(battbench.UserError, match=message):
        battbench.arrays(**settings)


@pytest.mark.slow
def test_batches_are_scaled_by_the_training_cells_alone(cells):
    data = battbench.datamodule(cells, "variance", observe=OBSERVE, fold=1, batch_size=99)
    ((x, _),), ((_, y),) = data.train_dataloader(), data.test_dataloader()
    assert (float(x.mean()), float(x.std(correction=0))) == pytest.approx((0, 1), abs=1e-4)
    lives = {cell.id: cell.cycle_life for cell in cells}
    assert y[:, 0].tolist() == data.test_ids["cell"].map(lives).tolist()
    rows = np.concatenate(list(data.rows.values()))
    assert len(set(rows)) == len(rows) == sum(not cell.censored for cell in cells)
    assert len(data.rows["validation"])


@pytest.mark.slow
@pytest.mark.usefixtures("real")
def test_a_boards_arrays_give_its_row():
    found = battbench.arrays(board="early_life", input="variance")
    ((train, test),) = found.folds
    line = np.polyfit(found.x[train, 0], np.log(found.y[train]), 1)
    mine = found.ids.assign(prediction=np.exp(np.polyval(line, found.x[:, 0])))
    table = battbench.compare(mine, "early_life", against="variance").table
    assert list(test) == ["primary", "secondary", "attia"]
    np.testing.assert_allclose(table["ratio"], 1, atol=1e-3)
