"""The inputs of BatLiNet, BatteryLife and BatteryML, on cycles whose values are known."""

from dataclasses import replace

import numpy as np
import pytest

from battbench.data.summarise import RawCycle, summarise
from battbench.errors import MismatchError
from battbench.inputs.capacity_grid import CapacityGrid
from battbench.inputs.cycle_patches import CyclePatches
from battbench.inputs.smoothed_qv import SmoothedQv, running_median
from tests.inputs.test_inputs import fading, seen
from tests.small import small_run

PEERS = "batlinet cycle_patch_mlp cycle_patch_transformer lstm transformer random_forest svm pcr"


def cycle(number, legs=("charge", "rest", "discharge"), rate=1.0):
    """Of a 2 Ah cell: 1C from 3 V to 4 V, and 2C from 3.8 V to 2.8 V. It loses 1% a cycle."""
    hours = (1.01 - 0.01 * number) / rate
    steps = {
        "charge": (hours, 2 * rate, 3.0, 4.0),
        "rest": (0.5, 0, 3.9, 3.9),
        "discharge": (hours / 2, -4 * rate, 3.8, 2.8),
    }
    along, start_h, parts = np.linspace(0, 1, 21), 0.0, []
    for length_h, current_a, from_v, to_v in (steps[leg] for leg in legs):
        time_s = 3600 * (start_h + length_h * along)
        parts.append([time_s, np.full(21, current_a), from_v + (to_v - from_v) * along])
        start_h += length_h
    return RawCycle(number, *np.hstack(parts))


def measured(cycles=21, **changes):
    return summarise((cycle(number, **changes) for number in range(1, cycles + 1)), 2.0)


def test_the_capacity_grid_has_the_papers_six_channels():
    grid = seen(CapacityGrid(rows=21, points=1201), measured())
    # At capacities of 0.5 and 1.1, which meet 0.7 and 0.1 of the reversed discharge.
    np.testing.assert_allclose(grid[:, 0, 500], [3.5, 3.3, 1, -2, 0.4, 0.4 / 3.001], atol=1e-5)
    np.testing.assert_allclose(grid[:, 0, 1100], [4, 2.8, 0, 0, 0.3, 0.3 / 2.001], atol=1e-5)
    np.testing.assert_allclose(grid[:2, -1, 400], [3.5, 3.3], atol=1e-5)


def test_a_coarse_grid_is_the_mean_of_the_fine_one():
    fine, coarse = (seen(CapacityGrid(rows=2, points=n), measured()) for n in (1000, 50))
    np.testing.assert_allclose(coarse, fine.reshape(6, 2, 50, 20).mean(axis=-1))


def test_from_qv_alone_the_grid_is_the_channel_of_discharge_voltage():
    whole = seen(CapacityGrid(), measured())
    variant = seen(CapacityGrid(), replace(measured(), series=None))
    np.testing.assert_allclose(variant, whole[1:2], atol=1e-4)


def test_a_patch_has_both_legs_without_the_rest_and_cycles_to_come_are_missing():
    patches = seen(CyclePatches(points=3), measured())
    expected = [
        [0.75, 0.875, 1],
        [0.95, 0.825, 0.7],
        [1, 1, 1],
        [-2, -2, -2],
        [0, 0.4, 0.8],
        [0, 0.4, 0.8],
    ]
    np.testing.assert_allclose(patches[:, 20], expected, atol=1e-5)
    assert np.isfinite(patches[:, :21]).all()
    assert np.isnan(patches[:, 21:]).all()


@pytest.mark.parametrize(
    ("span", "cycles"), [(40, [10, 20, 21, np.nan]), (20, [5, 10, 15, 21]), (4, [5, 10, 15, 21])]
)
def test_the_last_patch_is_always_the_latest_cycle(span, cycles):
    input = CyclePatches(rows=4, points=2, span_cycles=span, reference_cycle=10)
    for record in (measured(), replace(measured(), series=None)):
        lost = seen(input, record)[-1, :, -1]
        np.testing.assert_allclose(lost, 0.01 * (10 - np.array(cycles)), atol=1e-5)


@pytest.mark.parametrize("input", [CapacityGrid(rows=3, points=10), CyclePatches(rows=3, points=5)])
def test_legs_are_found_in_either_order_and_at_any_rate(input):
    usual = seen(input, measured())
    turned = seen(input, measured(legs=("discharge", "rest", "charge")))
    np.testing.assert_allclose(turned, usual, atol=1e-4)
    np.testing.assert_allclose(seen(input, measured(rate=0.004))[:2], usual[:2], atol=1e-4)


def test_a_whole_cycle_stands_in_for_one_that_lacks_a_leg():
    cycles = [cycle(1, ["discharge"]), cycle(2), cycle(3, ["charge"]), cycle(4)]
    input, record = CyclePatches(rows=4, points=2, span_cycles=4), summarise(cycles, 2.0)
    np.testing.assert_allclose(seen(input, record)[-1, :, -1], [0.99, 0.99, 0.99, 0.97], atol=1e-5)
    assert np.isnan(seen(input, record.until(1))).all()


def test_the_running_median_is_cut_short_at_the_ends():
    curves = np.random.default_rng(0).normal(size=(3, 40))
    expected = [np.median(curves[:, max(i - 3, 0) : i + 4], axis=1) for i in range(40)]
    np.testing.assert_allclose(running_median(curves, 7), np.transpose(expected))


def test_smoothing_takes_a_spike_out_of_the_change_in_qv():
    record = measured()
    record.discharge_curves.capacity_ah[-1, 500:503] += 0.5
    change = seen(SmoothedQv(rows=1, points=1000), record)[0]
    np.testing.assert_allclose(change, np.linspace(0, -0.11, 1000), atol=0.005)
    assert seen(SmoothedQv(rows=1, points=1000, median_points=1), record).max() > 0.1
    assert seen(SmoothedQv(rows=30, points=7), fading()).shape == (30, 7)


@pytest.mark.parametrize("model", ["batlinet", "cycle_patch_mlp"])
def test_a_run_says_when_it_is_a_variant_and_whole_cycles_can_be_demanded(model, cells):
    quick = {"seeds": [0], "interval.method": "none"}
    curves_only = [replace(cell, record=replace(cell.record, series=None)) for cell in cells]
    said = [
        any("variant" in note for note in small_run(model, given, **quick).notes)
        for given in (cells, curves_only)
    ]
    assert said == [False, True]
    with pytest.raises(MismatchError, match="needs time series of whole cycles"):
        small_run(model, curves_only, **{"input.leg": "full"})


@pytest.mark.parametrize("model", PEERS.split())
def test_cells_with_capacity_alone_are_refused_before_any_training(model, cells, monkeypatch):
    monkeypatch.setattr("battbench.training.fitting._fit", None)
    lacking = dict.fromkeys(["series", "discharge_curves", "charge_curves"])
    bare = [replace(cell, record=replace(cell.record, **lacking)) for cell in cells]
    with pytest.raises(MismatchError, match=r"needs discharge Q\(V\) curves, which these cells"):
        small_run(model, bare)
