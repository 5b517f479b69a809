import numpy as np
import pytest

from battbench.targets.base import ANCHOR, anchor_of
from battbench.targets.life import CycleLife, LifeFraction, RemainingLife
from tests.small import small_run

TARGETS = [kind(log) for kind in (CycleLife, RemainingLife, LifeFraction) for log in (True, False)]


def anchors_at(cell, *cycles):
    return np.array([anchor_of(cell.view(cycle), cycle) for cycle in cycles], ANCHOR)


@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_a_true_label_decodes_to_the_true_life(target, cells):
    anchors = anchors_at(cells[0], 5, 30)
    decoded = target.decode(target.encode(cells[0], anchors), anchors)
    np.testing.assert_allclose(decoded["cycle_life"], cells[0].cycle_life)


@pytest.mark.parametrize("target", TARGETS, ids=str)
def test_a_life_is_finite_and_never_less_than_the_cycles_survived(target, cells):
    life = target.decode(np.array([[-1e6], [1e6]]), anchors_at(cells[0], 30, 30))["cycle_life"]
    assert life[0] == pytest.approx(31)
    assert np.isfinite(life[1])


def test_a_censored_cell_has_no_label_but_a_lower_bound(cells):
    (cell,) = (cell for cell in cells if cell.censored)
    target, anchors = RemainingLife(log=False), anchors_at(cell, 10)
    assert np.isnan(target.encode(cell, anchors)).all()
    assert target.lower_bound(cell, anchors).item() == cell.last_cycle - 10


def test_observe_first_and_all_choose_their_cycles(cells):
    first = small_run("variance", cells, observe="first").lives
    assert set(first["cycle"]) == {2}
    every = small_run("variance", cells, observe="all", stride=10).lives
    assert every.query("cell == @cells[0].id")["cycle"].tolist() == list(
        range(10, cells[0].cycle_life, 10)
    )
