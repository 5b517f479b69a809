"""The control that takes knees and curve from the life."""

import numpy as np
import pytest

from battbench.errors import MismatchError
from battbench.targets.base import ANCHOR, anchor_of
from battbench.targets.from_life import FromLife
from tests.fades import fading, stopped

SEEN = 60


@pytest.fixture(scope="module")
def target():
    cells = [fading(f"c{life}", life, "knee") for life in (200, 260, 320)]
    return FromLife().fitted([*cells, stopped(fading("running", 900, "line"), 100)])


def answer(target, cell, life):
    anchors = np.array([anchor_of(cell.view(SEEN), SEEN)], ANCHOR)
    encoded = np.log([[life]])
    cycle, capacity_ah = cell.record.measured("discharge_ah")
    later = (cycle > SEEN) & (cycle <= cell.cycle_life)
    curve_ah = target.curves(encoded[0], anchors[0], cycle[later])["discharge_ah"]
    error = np.abs(curve_ah / capacity_ah[later] - 1).max()
    return target.decode(encoded, anchors), target.truth(cell, anchors), error


def test_the_true_life_gives_the_knee_and_curve_of_a_cell_of_the_same_shape(target):
    cell = fading("new", 480, "knee")
    found, truth, error = answer(target, cell, cell.cycle_life)
    for name in ("knee_onset", "knee_point"):
        assert found[name] == pytest.approx(truth[name], rel=0.02)
    assert error < 0.003
    assert np.isnan(found["elbow_point"]).all()


def test_nothing_but_the_life_is_learnt_so_another_life_or_shape_is_missed(target):
    cell = fading("new", 480, "knee")
    found, truth, error = answer(target, cell, cell.cycle_life / 2)
    assert target.size == 1
    assert found["knee_point"] == pytest.approx(truth["knee_point"] / 2, rel=0.02)
    assert error > 0.05
    straight = fading("new", 480, "line")
    assert answer(target, straight, straight.cycle_life)[2] > 0.03


def test_without_one_whole_record_it_is_refused():
    with pytest.raises(MismatchError, match="measured up to their end of life"):
        FromLife().fitted([stopped(fading("running", 900), 100)])
