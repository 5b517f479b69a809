"""Explanations of every model add up to the run's own predictions."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import torch

import battbench
from battbench.explain import attributor, gradients, page
from battbench.explain.explanation import explain
from battbench.explain.parts import Part
from battbench.explain.slopes import lives, mean_slopes
from battbench.explain.windows import ReceptiveField, Windows, receptive_field
from battbench.inputs.base import Axis, Input
from battbench.models.estimator import Estimator
from battbench.models.ic_cnn import IcCnn
from battbench.models.variance import LeastSquares
from battbench.targets.base import ANCHOR
from battbench.targets.knots import Knots
from tests.small import MODELS, OBSERVE, small_run

QUICK = {"interval.method": "none"}
AXES = {
    "ic_cnn": ["voltage (V)", "window of 69", "16 points apart", "thesis, quoted: A", "filter 3"],
    "pls": ["voltage (V)"],
    "qv_cnn": ["cycle", "voltage (V)"],
    "knot_cnn": ["time (min)"],
    "backbone": ["voltage (V)", "time (min)"],
    "hybrid": ["time (min)", "resistance_ohm"],
    "capsule_net": ["state of charge", "time (min)"],
    "xgboost": ["delta_q_log_variance", "SHAP"],
    "variance": ["delta_q_log_variance", "Coefficients"],
    "flagship": ["dq_spread"],
    "protocol": ["charging protocol"],
    "mean": ["sees nothing"],
}


@pytest.fixture
def few_cells(monkeypatch):
    monkeypatch.setattr(attributor, "_MAX_CELLS", 3)
    monkeypatch.setattr(attributor, "_MAX_PICTURES", 2)
    monkeypatch.setattr(gradients.BackboneGradients, "max_cells", 1)
    monkeypatch.setattr(page, "_MAX_CELL_FIGURES", 1)
    monkeypatch.setattr(page, "_MAX_PATTERN_SEEDS", 1)


def predicted(result):
    rows = result.predictions.query("seed == 'all' and output == 'cycle_life'")
    return rows.set_index(["cell", "fold", "cycle"])["prediction"]


@pytest.mark.parametrize("model", MODELS)
def test_every_model_is_explained_in_cycles_that_add_up(model, cells, tmp_path, few_cells):
    result = small_run(model, cells, folder=tmp_path, **QUICK)
    explanation = battbench.explain_run(tmp_path, cells)

    assert explanation.cells
    assert not explanation.warnings
    is_network = result.predictors[0].method.is_network
    for one in explanation.cells:
        assert one.life == pytest.approx(predicted(result)[one.cell.id, 0, OBSERVE], rel=1e-4)
        # Integrated gradients are a numerical integral. The rest are exact.
        total = sum(np.abs(part.cycles).sum() for part in one.parts)
        # batlinet zeroes outlying points, and a gradient cannot see such a step.
        steps = 0.1 if model == "batlinet" else 0
        assert abs(one.remainder) <= 1e-3 + steps + (0.05 * total if is_network else 0)
    moved = any(part.cycles.any() for one in explanation.cells for part in one.parts)
    assert moved == (model != "mean")

    text = (tmp_path / "explanation.html").read_text(encoding="utf-8")
    assert "Simulated cells" in text
    assert [label for label in AXES.get(model, []) if label not in text] == []


@pytest.mark.parametrize("model", ["variance", "xgboost", "gaussian_process"])
@pytest.mark.parametrize(
    "target", ["life_fraction", "knots", "key_points", "fade_curve", "fade_law"]
)
def test_contributions_add_up_for_every_target(model, target, cells, few_cells):
    settings = {"model.trees": 5} if model == "xgboost" else {}
    settings |= {"target.points": 12} if target == "fade_curve" else {}
    result = small_run(model, cells, target=target, **QUICK, **settings)
    explained = explain(result.predictors, cells).cells
    assert max(abs(one.contributed) for one in explained) > 0.1
    for one in explained:
        life = predicted(result)[one.cell.id, 0, OBSERVE]
        assert one.reference_life + one.contributed == pytest.approx(life, abs=1e-2)


def test_outputs_without_labels_do_not_spoil_the_sum(cells):
    bare = [replace(cell, record=replace(cell.record, resistance_ohm=None)) for cell in cells]
    result = small_run("elastic_net", bare, target="key_points", input="full_features", **QUICK)
    explanation = explain(result.predictors, bare)
    assert np.isfinite(explanation.coefficients.cycles).all()
    assert [one.remainder for one in explanation.cells] == pytest.approx([0] * len(bare), abs=1e-3)


def test_each_knots_gap_is_credited_with_its_own_cycles():
    target, anchor = Knots(levels=(0.92, 0.86, 0.8)), np.ones(1, ANCHOR)[0]
    start, end = np.log([400.0, 100, 50]), np.log([600.0, 70, 50])
    slopes = mean_slopes(target, start, end, anchor)
    assert slopes * (end - start) == pytest.approx([200, -30, 0])
    assert slopes[2] == pytest.approx(50)
    assert lives(target, np.array([start, end]), anchor) == pytest.approx([550, 720])


def test_a_coefficient_is_the_slope_of_the_life(cells):
    result = small_run("variance", cells, target="linear_life", **QUICK)
    explanation = explain(result.predictors, cells)
    trained = [one for one in explanation.cells if not one.held_out]
    feature = np.array([one.parts[0].values[0] for one in trained], float)
    slope = np.polyfit(feature, [one.life for one in trained], 1)[0]
    assert explanation.coefficients.cycles[0] == pytest.approx(slope * feature.std(), rel=1e-4)


class Opaque(LeastSquares):
    def predict(self, state, x):
        return super().predict(state, x)


def test_sampled_shapley_values_agree_with_coefficients(cells):
    linear = battbench.method("variance", input="features")
    exact, sampled = (
        explain(battbench.run(method, cells, observe=OBSERVE, **QUICK).predictors, cells)
        for method in (linear, replace(linear, model=Opaque))
    )
    assert (exact.attributor.name, sampled.attributor.name) == (
        "coefficients",
        "sampled Shapley values",
    )
    for a, b in zip(exact.cells, sampled.cells, strict=True):
        np.testing.assert_allclose(a.parts[0].cycles, b.parts[0].cycles, rtol=1e-4, atol=1e-4)


@dataclass(frozen=True)
class Capacities(Input):
    shape: tuple[int, ...] = (3,)

    def __call__(self, view):
        return np.resize(view.discharge_ah[::-1], self.shape)


class FirstValueSquared(Estimator):
    def fit(self, x, y, cells, seed):
        return {"unused": np.zeros(1)}

    def predict(self, state, x):
        return 0.1 * x[:, :1] ** 2


@pytest.mark.parametrize("shape", [(3,), (1, 4), (2, 3, 20)])
def test_a_users_own_input_and_estimator(shape, cells, tmp_path, few_cells):
    method = replace(battbench.method("mean"), model=FirstValueSquared, input=Capacities(shape))
    battbench.run(method, cells, folder=tmp_path, observe=OBSERVE, split="holdout", **QUICK)
    with pytest.raises(battbench.UserError, match="--trust-code"):
        battbench.explain_run(tmp_path, cells)
    for one in battbench.explain_run(tmp_path, cells, trust_code=True).cells:
        cycles = one.parts[0].cycles.ravel()
        assert cycles[:2].sum() == pytest.approx(one.life - one.reference_life)
        assert not cycles[2:].any()


def test_each_cell_is_explained_by_a_fold_that_did_not_train_on_it(cells):
    result = small_run("variance", cells, split="kfold", **QUICK)
    tested = result.predictions.query("part == 'test'").groupby("cell")["fold"].first()
    explained = explain(result.predictors, cells).cells
    assert {one.cell.id: one.fold for one in explained} == tested.to_dict()
    assert all(one.held_out for one in explained)


def test_capsule_gradients_include_the_routing(cells):
    result = small_run("capsule_net", cells, **QUICK, seeds=[0])
    views = [cell.view(OBSERVE) for cell in cells]
    ensemble = result.predictors[0].ensemble
    # A net this briefly trained has votes too weak to move the couplings.
    ensemble.states[0]["capsules.weight"] = 30 * ensemble.states[0]["capsules.weight"]
    own = gradients.Gradients(ensemble, views)
    own.steps = (256,)
    x, slopes = attributor.value_of(own.input, views[0]), np.array([1e4])
    change = slopes @ (own.ensemble.encoded(x[None])[0, 0] - own.start())
    assert own.contributions(x, slopes).sum() == pytest.approx(change, rel=0.02)


def test_bands_keep_the_total_and_the_axis():
    cycles = np.random.default_rng(0).normal(size=(1, 101))
    axes = Axis("channel", ["Q"]), Axis("voltage (V)", np.linspace(3, 2, 101))
    bands = Part.of(axes, axes[1].values[None], cycles, cycles).banded()
    assert bands.cycles.sum() == pytest.approx(cycles.sum())
    assert bands.axes[1].values[[0, -1]] == pytest.approx([2.99, 2.005])
    assert bands.values[0] == pytest.approx(bands.axes[1].values)


def test_the_default_receptive_field_is_that_of_the_thesis():
    assert receptive_field(IcCnn((1, 1000), 1).features)[:2] == (69, 16)


def test_windows_follow_the_negative_weights_and_count_the_seeds_that_agree():
    weights = np.ones((2, 1, 10))
    weights[:, 0, 2], weights[0, 0, 7] = -3, -2
    activations = np.zeros((2, 30, 1, 10))
    activations[0, 5:, 0, 2] = np.arange(1, 26)
    windows = Windows(
        seeds=(0, 1),
        field=ReceptiveField(size=10, spacing=10, first=0),
        axis=Axis("voltage (V)", 3 - 0.01 * np.arange(100)),
        channel="input",
        weights=weights,
        activations=activations,
        inputs=np.arange(30.0)[:, None],
        cell_number=np.arange(30) // 10,
        ic_curves=None,
        of_discharge=True,
    )
    assert [window[1:] for window in windows.top] == [
        pytest.approx((2.71, 2.80, 2, 0.3)),
        pytest.approx((2.21, 2.30, 1, 0.3)),
    ]
    assert not windows.quoted  # These cells never reach the thesis's first window.
    found = windows.excitation(member=0, filter=0, position=2)
    assert found.strongest[:, 0].tolist() == list(range(29, 9, -1))
    assert (found.quiet[:, 0].tolist(), found.cells) == ([0, 1, 2, 3, 4], 2)


@pytest.mark.parametrize(
    "options", [{}, {"first_kernel": 25, "first_stride": 8}, {"pool": False, "later_kernels": [7]}]
)
def test_a_receptive_field_is_the_inputs_that_reach_a_node(options):
    layers = IcCnn((1, 1000), 1, channels=1, **options).features.eval()
    for layer in layers:
        if isinstance(layer, torch.nn.Conv1d):
            torch.nn.init.ones_(layer.weight)
            torch.nn.init.zeros_(layer.bias)
    with torch.no_grad():
        reached = np.flatnonzero(layers(torch.eye(1000)[:, None])[:, 7])
    size, spacing, first = receptive_field(layers)
    assert reached.tolist() == list(range(first + 7 * spacing, first + 7 * spacing + size))
