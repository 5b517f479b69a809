"""`observe=faded`, `references=k`, calibration by lab, and formation in a run."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.inputs.fade import cycle_when_faded
from battbench.training import fitting
from tests.fades import fading, stopped

QUICK = {"general": {"model.steps": 20}}
QUESTION = {"split": "lab", "observe": "faded", "faded": 0.3, "interval.folds": 2}
UNBOUNDED = {"interval.method": "none"}


@pytest.fixture(scope="module")
def labs():
    """Three labs with a shape each. One has check-ups."""
    return [
        fading(f"{lab}{n}", 200 + 17 * n, shape, every, noise=3e-4, lab=lab)
        for lab, shape, every in [("a", "knee", 1), ("b", "line", 12), ("c", "root", 1)]
        for n in range(6)
    ]


def run(model, cells, **settings):
    return battbench.run(model, cells, **QUESTION | QUICK.get(model, {}) | settings)


def scored(result, fold=0):
    rows = result.predictions.query(f"fold == {fold} and part == 'test'")
    return rows.drop(columns="truth").reset_index(drop=True)


def spoilt_after(cell, cycle):
    capacity_ah = np.where(cell.record.cycle > cycle, 1.9, cell.record.discharge_ah)
    return replace(cell, record=replace(cell.record, discharge_ah=capacity_ah), cycle_life=5000)


@pytest.mark.parametrize(("every", "expected"), [(1, 204), (30, 211)])
def test_the_moment_is_the_first_at_which_the_share_is_lost(every, expected):
    """A quarter is lost at cycle 201. The median of the last five cycles lags by two."""
    cell = fading(every=every)
    assert cycle_when_faded(cell.record, 0.25).tolist() == [expected]
    assert cycle_when_faded(cell.view(expected), 0.25).tolist() == [expected]
    assert not len(cycle_when_faded(cell.view(expected - 1), 0.25))


def test_one_low_cycle_is_not_the_moment():
    record = fading().record
    dipped = replace(record, discharge_ah=np.where(record.cycle == 50, 1.7, record.discharge_ah))
    assert cycle_when_faded(dipped, 0.25).tolist() == [204]


@pytest.mark.parametrize(
    ("model", "references", "fold"),
    [
        pytest.param("general", 0, 0, marks=pytest.mark.slow),
        ("general", 2, 1),
        pytest.param("stretched_reference", 2, 0, marks=pytest.mark.slow),
        ("mean", 2, 1),
    ],
)
def test_nothing_after_its_moment_in_a_scored_cell_changes_its_labs_predictions(
    labs, model, references, fold
):
    before = run(model, labs, references=references)
    moments = dict(zip(*scored(before, fold)[["cell", "cycle"]].to_numpy().T, strict=True))
    assert len(moments) == 6 - references
    poisons = dict(zip(moments, [spoilt_after, stopped] * 3, strict=False))
    poisoned = [poisons[c.id](c, moments[c.id]) if c.id in moments else c for c in labs]
    after = run(model, poisoned, references=references)
    pd.testing.assert_frame_equal(scored(before, fold), scored(after, fold), check_exact=True)
    assert not scored(before, 2).equals(scored(after, 2))  # It trains on the poisoned lab.


def test_references_are_drawn_by_the_seed_alone_and_help(labs):
    def drawn(cells, **settings):
        result = run("stretched_reference", cells, references=2, **UNBOUNDED, **settings)
        names = {c.id for c in cells} - set(result.predictions.query("part == 'test'")["cell"])
        assert all(name in " ".join(result.notes) for name in names)
        return names, result.metrics["test"]["cycle_life"]["mape"]

    names, mape = drawn(labs)
    assert sorted(name[0] for name in names) == list("aabbcc")
    assert (
        drawn([replace(c, cycle_life=None) if c.id in names else c for c in labs[::-1]])[0] == names
    )
    assert drawn(labs, seeds=[1])[0] != names
    alone = run("stretched_reference", labs, **UNBOUNDED)
    assert mape < alone.metrics["test"]["cycle_life"]["mape"] / 4


def test_a_model_that_takes_no_references_trains_on_them(labs):
    result = run("mean", labs, references=2)
    assert sum(name[0] == "a" for name in result.predictors[0].training_cells) == 2
    result = run("straight_line", labs, references=2, **UNBOUNDED)
    assert not any(name[0] == "a" for name in result.predictors[0].training_cells)


@pytest.mark.parametrize("model", ["mean", "straight_line"])
def test_intervals_are_calibrated_on_labs_left_out(labs, model, monkeypatch):
    more = [replace(cell, id=f"d{cell.id}", lab="d") for cell in labs[:6]]
    found, real = [], fitting._calibration_folds
    monkeypatch.setattr(
        fitting, "_calibration_folds", lambda *a: found.append(real(*a)) or found[-1]
    )
    run(model, [*labs, *more])
    assert len(found) == 4
    for tested, folds in zip("abcd", found, strict=True):
        sides = [[{c.lab for c in side} for side in (f.train, f.test["test"])] for f in folds]
        assert len(sides) == 2
        assert all(not a & b and a | b == set("abcd") - {tested} for a, b in sides)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"faded": 25}, "a share between 0 and 1"),
        ({"references": 6}, "nothing to score"),
        ({"references": -1}, "references must be"),
        ({"references": 1, "split": "none"}, "has none"),
        ({"target": "remaining_life"}, "only target=cycle_life"),
    ],
)
def test_a_mistake_is_named(labs, settings, words):
    with pytest.raises(battbench.UserError, match=words):
        run("straight_line", labs, **settings)


def test_a_stride_takes_the_first_check_up_of_each_stretch(labs):
    result = run("straight_line", labs, observe="all", stride=50, **UNBOUNDED)
    assert sorted(set(scored(result, 1).query("cell == 'b0'")["cycle"])) == [61, 109, 157]


def test_a_run_counts_from_the_first_ordinary_cycle_and_reports_in_the_files_numbering(
    labs, tmp_path
):
    def formed(cell):
        cycle, capacity_ah = np.r_[1:5, cell.record.cycle + 4], cell.record.discharge_ah
        record = replace(cell.record, cycle=cycle, discharge_ah=np.r_[[2.3] * 4, capacity_ah])
        return replace(cell, record=record, cycle_life=cell.cycle_life + 4, formation_cycles=4)

    settings = {"observe": 40, "input": "capacity_features", "target": "remaining_life"}
    cells = list(map(formed, labs))
    plain = run("ridge", labs, **settings).predictions
    shifted = run("ridge", cells, folder=tmp_path, **settings).predictions
    assert set(shifted["cycle"]) == {44}
    expected = np.where(plain["output"] == "cycle_life", 4, 0)
    for column in ("truth", "prediction"):
        np.testing.assert_allclose(shifted[column] - plain[column], expected, atol=1e-9)
    explanation = battbench.explain_run(tmp_path, cells)
    assert {one.cycle for one in explanation.cells} == {44}
    assert not explanation.warnings  # It checks its lives against predictions.csv.


def test_a_model_trained_at_a_moment_predicts_at_that_moment(labs):
    result = run("ridge", labs, input="capacity_features", **UNBOUNDED)
    in_run = scored(result).iloc[0]
    said = battbench.predict(stopped(labs[0], 190), result.predictors[:1])
    assert said.observed_cycles == in_run["cycle"]
    assert said.predicted_cycle_life == pytest.approx(in_run["prediction"])
    with pytest.raises(battbench.UserError, match="when it has lost 30%"):
        battbench.predict(stopped(labs[0], 30), result.predictors[:1])
