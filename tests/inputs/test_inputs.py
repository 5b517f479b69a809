from dataclasses import replace

import numpy as np
import pytest

from battbench.base.specs import from_spec
from battbench.cell import Curves, Record
from battbench.inputs.base import Input
from battbench.inputs.features import Features
from battbench.inputs.ic_curve import IcCurve
from battbench.inputs.image import Image
from battbench.inputs.indicators import Indicators
from battbench.inputs.qv_matrix import QvMatrix
from battbench.inputs.raw_cycle import RawCycle
from battbench.runs import catalog


def fading(cycles=30):
    """A 2 Ah cell whose Q(V) is a straight line from 4 V to 3 V that loses 10 mAh a cycle."""
    cycle = np.arange(1, cycles + 1)
    capacity_ah = 2 - 0.01 * (cycle - 1)
    curves = Curves(
        cycle, np.tile([4.0, 3.0], (cycles, 1)), np.outer(capacity_ah, np.linspace(0, 1, 11))
    )
    record = Record(
        2.0, cycle, capacity_ah, discharge_a=np.full(cycles, 4.0), discharge_curves=curves
    )
    return replace(record, protocol="6C(50%)-3C")


def seen(input, view):
    return input.adapted(view.kinds)(view)


@pytest.mark.parametrize("name", catalog.options("input"))
@pytest.mark.parametrize(
    "lacking", [(), ("series",), ("series", "discharge_curves", "resistance_ohm")]
)
def test_an_inputs_shape_is_the_same_at_every_cycle_and_matches_its_axes(cells, name, lacking):
    record = replace(cells[0].record, **dict.fromkeys(lacking))
    input = from_spec("input", catalog.read("input", name), Input).adapted(record.kinds)
    views = [record.until(cycle) for cycle in (input.min_cycles, 12, 40)]
    arrays = input.batch(views)
    assert arrays.shape[1:] == tuple(len(axis.values) for axis in input.axes(views[-1]))
    assert np.isfinite(arrays).any()
    assert not np.isinf(arrays).any()


def test_the_ic_curve_is_the_change_in_slope_over_the_cells_own_range():
    np.testing.assert_allclose(seen(IcCurve(smooth_points=15), fading()), np.full((1, 1000), 0.145))
    assert IcCurve("discharge").axes(fading())[1].values[[0, -1]].tolist() == [4, 3]


def test_features_compare_now_with_cycle_ten():
    names = ("delta_q_at_end", "delta_q_log_variance", "health_slope", "charge_first_c")
    expected = [-0.1, np.log10(np.linspace(0, 0.1, 1000).var()), -0.005, 6]
    np.testing.assert_allclose(seen(Features(names=names), fading()), expected)


def test_the_matrix_has_a_row_for_each_cycle():
    matrix = seen(QvMatrix(rows=30, points=2), fading())
    np.testing.assert_allclose(matrix[:, 1], -0.005 * (np.arange(1, 31) - 10), atol=1e-12)


def test_a_rebuilt_discharge_has_its_time_and_the_protocols_current_and_says_so():
    input = RawCycle(points=11).adapted(fading().kinds)
    voltage_v, current_c, time_s = input(fading().until(1))
    np.testing.assert_allclose(
        [voltage_v, time_s], [np.linspace(4, 3, 11), np.linspace(0, 1800, 11)]
    )
    assert current_c[[0, 3, 10]].tolist() == [1, 3, 6]
    assert "rebuilt" in input.notes[0]


def test_a_measured_cycle_has_three_legs_and_two_samplings(cells):
    view = cells[0].view(10)
    signs = {
        leg: set(np.sign(seen(RawCycle(leg), view)[1])) for leg in ("full", "charge", "discharge")
    }
    assert signs == {"full": {-1, 1}, "charge": {1}, "discharge": {-1}}
    timed = seen(RawCycle(points=926, step_s=4.0, cycles=2), view)
    assert timed.shape == (6, 926)
    assert np.isfinite(timed[-1]).sum() == view.series.trace(-1).time_s[-1] // 4 + 1


def test_one_cycle_has_ten_indicators_and_a_window_twelve():
    assert [len(seen(Indicators(window=window), fading())) for window in (1, 10)] == [10, 12]
    assert seen(Indicators(window=10), fading())[-1] == pytest.approx(-0.045)


def test_a_picture_has_two_colours_only_for_a_window_and_its_digits_follow_the_capacity():
    one, ten = (seen(Image(size=64, window=window), fading()) for window in (1, 10))
    assert (one[0] == one[2]).all()
    assert (ten[0] != ten[2]).any()
    larger = replace(fading(), discharge_ah=fading().discharge_ah + 0.1)
    assert (seen(Image(size=64), larger) == ten).all()
    assert (
        seen(Image(size=64, digits=True), larger) != seen(Image(size=64, digits=True), fading())
    ).any()
