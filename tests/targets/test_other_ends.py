"""Curve targets end where the cells' lives end."""

from dataclasses import replace

import numpy as np
import pytest

from battbench.cell import Cell, Record
from battbench.data.life import measured_life, with_end_of_life
from battbench.errors import MismatchError, UserError
from battbench.prediction.predictor import Predictor
from battbench.targets.base import ANCHOR, anchor_of
from battbench.targets.fade_curve import FadeCurve
from battbench.targets.fade_law import FadeLaw
from battbench.targets.key_points import KeyPoints
from battbench.targets.knots import Knots
from battbench.targets.life import CycleLife
from tests.small import small_run

TARGETS = [FadeCurve(), FadeLaw(), KeyPoints(), Knots()]


def kneed(step, share, of):
    cycle = np.arange(1, 900, step)
    capacity_ah = 2.16 - 2e-4 * cycle - 0.09 * np.logaddexp(0, (cycle - 400) / 50)
    record = Record(2.0, cycle, capacity_ah, check_ups=step > 1)
    record = replace(record, end_of_life=share, end_of_life_of=of)
    return Cell("a", record, measured_life(record))


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: type(target).__name__)
@pytest.mark.parametrize("end", [(1, 0.9, "nominal"), (1, 0.7, "first"), (40, 0.85, "first")])
def test_true_labels_give_back_the_life_and_the_curve(target, end):
    cell = kneed(*end)
    anchors = np.array([anchor_of(cell.view(100), 100)], ANCHOR)
    target = target.fitted([cell])
    encoded = target.encode(cell, anchors)
    assert target.decode(encoded, anchors)["cycle_life"] == pytest.approx(cell.cycle_life, rel=0.01)
    cycles = np.linspace(100, cell.cycle_life, 20)
    curve_ah = target.curves(encoded[0], anchors[0], cycles)["discharge_ah"]
    true_ah = np.interp(cycles, *cell.record.measured("discharge_ah"))
    assert curve_ah == pytest.approx(true_ah, abs=0.04)
    assert curve_ah[-1] == pytest.approx(cell.end_of_life_ah, abs=0.005)


@pytest.mark.parametrize("target", TARGETS, ids=lambda target: type(target).__name__)
def test_a_target_fitted_for_one_end_labels_no_cell_with_another(target):
    fitted = target.fitted([kneed(1, 0.8, "nominal")])
    with pytest.raises(MismatchError, match="90% of the nominal"):
        fitted.encode(kneed(1, 0.9, "nominal"), np.ones(1, ANCHOR))


def test_given_levels_must_end_at_the_end_of_life():
    cell = kneed(1, 0.9, "nominal")
    assert Knots(levels=(0.95, 0.9)).fitted([cell]).levels == (0.95, 0.9)
    with pytest.raises(UserError, match=r"must end at 0\.9"):
        Knots(levels=(0.9, 0.8)).fitted([cell])


def test_cells_with_several_ends_are_refused_before_training(cells):
    with pytest.raises(MismatchError, match=r"80% of the nominal capacity; 90% of the nominal"):
        small_run("ridge", [with_end_of_life(cells[0], 0.9), *cells[1:]], target="fade_law")


def test_a_saved_model_keeps_its_end_of_life(cells, tmp_path):
    ended = [with_end_of_life(cell, 0.85, "first") for cell in cells]
    small_run("ridge", ended, target="knots").predictors[0].save(tmp_path / "model")
    target = Predictor.load(tmp_path / "model").method.target
    assert (target.end_of_life, target.end_of_life_of, target.levels[-1]) == (0.85, "first", 0.85)


def test_a_censored_cell_is_not_known_to_outlive_its_last_check_up():
    cell = Cell("a", kneed(40, 0.8, "first").record.until(90))
    anchors = np.array([anchor_of(cell.view(at), at) for at in (50, 200)], ANCHOR)
    bounds = CycleLife(log=False).lower_bound(cell, anchors)[:, 0]
    np.testing.assert_array_equal(bounds, [81, np.nan])
