from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from battbench.cell import Cell, Record
from battbench.data.sets.simulated import simulate
from battbench.models.knot_cnn import KnotCnn
from battbench.targets import labels
from battbench.targets.bacon_watts import bacon_watts, line_plus_exponential
from battbench.targets.fade_curve import FadeCurve
from battbench.targets.fade_law import FadeLaw, fade_law, fit_fade_law
from battbench.targets.key_points import KeyPoints, fit_key_points
from battbench.targets.knots import Knots, rebuilding_error_ah
from battbench.targets.labels import until_end_of_life
from tests.small import small_run
from tests.targets.test_life_targets import anchors_at

CYCLE = np.arange(1.0, 1001)


def noise(deviation):
    return np.random.default_rng(0).normal(0, deviation, len(CYCLE))


def rebuilt_errors_ah(target, cells, cycle):
    errors = []
    for cell in cells:
        anchors = anchors_at(cell, cycle)
        at, capacity_ah = until_end_of_life(cell, "discharge_ah")
        curves = target.curves(target.encode(cell, anchors)[0], anchors[0], at[at > cycle])
        errors.append(curves["discharge_ah"] - capacity_ah[at > cycle])
    return np.concatenate(errors)


@given(st.integers(0, 1000), st.sampled_from([0.1, 1, 30]))
def test_knots_are_in_order_for_any_weights(cells, seed, spread):
    torch.manual_seed(seed)
    network = KnotCnn((3, 128), 4).eval().requires_grad_(False)
    for weight in network.parameters():
        weight.normal_(0, spread)
    encoded = network(torch.randn(5, 3, 128)).double().numpy()
    outputs = Knots(4).fitted(cells).decode(encoded, anchors_at(cells[0], *[10] * 5))
    assert (np.diff([outputs[f"knot_{index}"] for index in range(1, 5)], axis=0) > 0).all()


@pytest.mark.parametrize(
    ("count", "levels"), [(2, (0.89, 0.8)), (3, (0.92, 0.86, 0.8)), (4, (0.935, 0.89, 0.845, 0.8))]
)
def test_fixed_knots_are_at_the_papers_levels(cells, count, levels):
    assert Knots(count).fitted(cells).levels == levels


def test_a_censored_cell_teaches_the_knots_it_reached_and_a_dip_is_no_knot():
    capacity_ah = 1 - CYCLE[:100] / 1000 + 1e-6
    capacity_ah[30:40] = 0.85
    cell = Cell("a", Record(1.0, CYCLE[:100].astype(int), capacity_ah))
    truth = Knots().fitted([cell]).truth(cell, anchors_at(cell, 5))
    np.testing.assert_equal(
        [truth[f"knot_{index}"][0] for index in (1, 2, 3)], [81, np.nan, np.nan]
    )


def test_knots_follow_the_first_capacity_when_a_cell_starts_under_the_first_level(cells):
    low = replace(cells[0], record=replace(cells[0].record, nominal_ah=1.2))
    assert [Knots().fitted(some).relative_to for some in (cells, [low])] == ["nominal", "first"]


def test_placed_knots_rebuild_the_training_curves_better(cells):
    known = [cell for cell in cells if not cell.censored]
    fixed, placed = (Knots(2, placement).fitted(cells) for placement in ("fixed", "bayesian"))
    assert rebuilding_error_ah(placed, known) < rebuilding_error_ah(fixed, known)


def test_bacon_watts_recovers_known_bends():
    one = 1 - 1e-5 * CYCLE - 4e-4 * np.maximum(CYCLE - 640, 0)
    two = one - 1e-4 * np.maximum(CYCLE - 410, 0)
    assert bacon_watts(CYCLE, one + noise(5e-4)) == pytest.approx([640], abs=2)
    assert bacon_watts(CYCLE, two + noise(2e-4), bends=2) == pytest.approx([410, 640], abs=4)


def test_smoothing_recovers_a_line_plus_an_exponential():
    true = 1 - 2e-5 * CYCLE - 0.15 * np.exp((CYCLE - 1000) / 120)
    assert (
        np.abs(line_plus_exponential(CYCLE, true + noise(1e-3), rising=False) - true).max() < 1e-3
    )


def test_the_fade_law_recovers_known_parameters():
    true = [0.98, -3e-5, -6e-4, 730]
    written_out = 0.98 - 3e-5 * CYCLE
    written_out -= 5.7e-4 * 50 * np.log((np.exp(CYCLE / 50) + np.exp(14.6)) / (1 + np.exp(14.6)))
    np.testing.assert_allclose(fade_law(CYCLE, *true), written_out)
    assert fit_fade_law(CYCLE, written_out + noise(3e-4)) == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize("target", [Knots(), KeyPoints(), FadeCurve(), FadeLaw()], ids=str)
def test_true_labels_give_back_the_life_and_the_curve(target):
    known = list(simulate(count=2, typical_life=400))  # The law's bend alone is 50 cycles wide.
    target = target.fitted(known)
    for cell in known:
        anchors = anchors_at(cell, 10)
        life = target.decode(target.encode(cell, anchors), anchors)["cycle_life"]
        assert life == pytest.approx(cell.cycle_life, rel=0.02)
    assert np.abs(rebuilt_errors_ah(target, known, 10)).mean() < 0.01


@pytest.mark.parametrize("target", ["knots", "key_points", "fade_curve", "fade_law"])
@pytest.mark.parametrize("model", ["ridge", "feature_mlp"])
def test_curves_are_scored_and_drawn(cells, model, target, tmp_path):
    result = small_run(model, cells, target=target, folder=tmp_path)
    scores = result.metrics["test"]
    assert 0 < scores["capacity_curve"]["mape"] < 10
    assert ("resistance_curve" in scores) == (target == "key_points")
    assert "capacity (Ah)" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "curves.csv").exists()


def test_elbows_are_not_predicted_where_no_cell_has_resistance(cells):
    bare = [replace(cell, record=replace(cell.record, resistance_ohm=None)) for cell in cells]
    outputs = set(small_run("deep_cnn", bare).predictions["output"])
    assert "knee_point" in outputs
    assert not [name for name in outputs if "elbow" in name or "ohm" in name]


def test_fitted_labels_are_found_once(cells):
    calls = []

    def fit(cell):
        calls.append(cell.id)
        return fit_key_points(cell)

    first, second = (labels.cached_label(cells[0], fit) for _ in range(2))
    np.testing.assert_equal(first, second)
    assert calls == [cells[0].id]


def test_real_curves_are_rebuilt_about_as_well_as_the_papers_say(real):
    cells = real("matr")
    assert rebuilding_error_ah(Knots(3).fitted(cells), cells) == pytest.approx(4.65e-3, rel=0.15)
    errors_ah = rebuilt_errors_ah(KeyPoints(), cells, 50)
    assert np.sqrt(np.mean(errors_ah**2)) == pytest.approx(0.0039, rel=0.15)
