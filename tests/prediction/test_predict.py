"""`battbench predict`, saved models and fine-tuning."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.data.summarise import RawCycle, summarise
from battbench.errors import UserError
from battbench.models.gaussian_process import negative_log_likelihood
from battbench.models.mean import Mean
from battbench.prediction.forecast import PRETRAINED
from battbench.training.samples import collect
from tests.fades import stopped
from tests.small import OBSERVE, small_run


class OwnModel(Mean):
    pass


@pytest.fixture(scope="module")
def trained(cells, tmp_path_factory):
    """A flagship run, its folder, and one of its test cells."""
    folder = tmp_path_factory.mktemp("run")
    settings = {"observe": OBSERVE, "split": "holdout", "window": {"after": 10}}
    result = battbench.run("flagship", cells, folder=folder, **settings)
    tested = result.lives.query("part == 'test'")["cell"].iloc[0]
    return result, folder, next(cell for cell in cells if cell.id == tested)


def test_an_exported_cell_gets_the_prediction_it_got_in_the_run(trained, command):
    result, folder, cell = trained
    battbench.export_csv(stopped(cell, OBSERVE + 5), "cell.csv")
    status, output, _ = command(
        "predict", "cell.csv", "--model", folder, "--nominal-ah", 1.1, "--json"
    )
    (answer,) = json.loads(output)["cells"]
    in_run = result.lives.set_index("cell").loc[cell.id, ["prediction", "lower", "upper"]]
    assert (status, answer["observed_cycles"], answer["in_distribution"]) == (0, OBSERVE, True)
    assert [answer[key] for key in ("cycle_life", "lower", "upper")] == pytest.approx(
        in_run.tolist(), rel=1e-3
    )
    assert answer["remaining_cycles"] == pytest.approx(answer["cycle_life"] - OBSERVE - 5)
    curve = pd.DataFrame(answer["curve"])
    assert curve["capacity_ah"].between(curve["lower_ah"], curve["upper_ah"]).all()
    assert curve["upper_ah"].iloc[-1] == pytest.approx(0.88, abs=0.005)


def test_every_form_of_output_and_a_short_cell_among_others(trained, command, tmp_path):
    _, folder, cell = trained
    battbench.export_csv(stopped(cell, OBSERVE), "cells/=<b>one/a.csv")
    battbench.export_csv(stopped(cell, 4), "cells/short/a.csv")
    flags = "--csv", "a.csv", "--curves", "b.csv", "--html", "a.html"
    status, output, errors = command("predict", "cells", "--model", folder, *flags)
    assert status == 0
    assert "at least 10 cycles" in errors
    assert "1.1 Ah, is assumed" in output
    assert pd.read_csv("a.csv")["id"].tolist() == ["'=<b>one"]
    assert list(pd.read_csv("b.csv")) == ["id", "cycle", "capacity_ah", "lower_ah", "upper_ah"]
    page = (tmp_path / "a.html").read_text()
    assert "&lt;b&gt;one" in page
    assert "Simulated cells" in page
    assert command("predict", "cells/short", "--model", folder)[0] == 2
    assert "being read" in command("predict", "cells", "--csv", "cells/short/a.csv")[2]


def test_a_life_is_never_less_than_the_cycles_survived(trained):
    _, folder, cell = trained
    alive = replace(
        cell,
        cycle_life=None,
        record=replace(cell.record, cycle=np.r_[cell.record.cycle[:-1], 5000]),
    )
    forecast = battbench.predict(alive, folder)
    assert forecast.lower == forecast.cycle_life == 5001 > forecast.predicted_cycle_life
    assert not forecast.in_distribution
    ended = battbench.predict(cell, folder)
    assert (ended.cycle_life, ended.remaining_cycles, ended.reached_end_of_life) == (
        cell.cycle_life,
        0,
        True,
    )


def test_observe_ignores_the_later_cycles(trained):
    _, folder, cell = trained
    cut, short = (
        battbench.predict(cell, folder, observe=15),
        battbench.predict(stopped(cell, 15), folder),
    )
    assert (cut.observed_cycles, cut.cycle_life, cut.upper) == (15, short.cycle_life, short.upper)
    with pytest.raises(UserError, match="trained up to cycle 30"):
        battbench.predict(cell, folder, observe=31)


def shifted(curves, volts):
    return replace(curves, span_v=curves.span_v + volts)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: {"nominal_ah": 3.0}, "nominal capacity"),
        (lambda r: {"discharge_a": r.discharge_a / 4}, "discharge rate"),
        (lambda r: {"charge_a": r.charge_a / 4}, "charging rate"),
        (lambda r: {"discharge_curves": shifted(r.discharge_curves, 0.6)}, "chemistry"),
        (lambda r: {"temperature_mean_c": r.temperature_mean_c + 20}, "temperature"),
        (lambda r: {"resistance_ohm": r.resistance_ohm * 3}, "its input"),
    ],
)
def test_a_cell_unlike_the_training_cells_is_flagged(trained, change, words):
    _, folder, cell = trained
    record = cell.view(OBSERVE)
    forecast = battbench.predict(
        replace(cell, record=replace(record, **change(record)), cycle_life=None), folder
    )
    assert not forecast.in_distribution
    assert all(text in forecast.warnings[0] for text in ("Do not trust", words, "data=folder"))


def test_the_flagship_does_without_resistance_and_temperature(trained):
    _, folder, cell = trained
    full = stopped(cell, OBSERVE)
    bare = replace(full, record=replace(full.record, resistance_ohm=None, temperature_mean_c=None))
    forecast = battbench.predict(bare, folder)
    assert forecast.cycle_life == pytest.approx(battbench.predict(full, folder).cycle_life, rel=0.1)
    assert any("has no resistance_ohm" in warning for warning in forecast.warnings)


def test_the_gaussian_process_has_the_gradient_of_its_likelihood():
    from scipy.optimize import approx_fprime

    rng, logs = np.random.default_rng(0), np.array([-1.0, -0.5, 0.2, -2])
    x, y = rng.normal(size=(12, 3)), rng.normal(size=(12, 2))
    numeric = approx_fprime(logs, lambda at: negative_log_likelihood(at, x, y)[0])
    np.testing.assert_allclose(negative_log_likelihood(logs, x, y)[1], numeric, rtol=1e-3)


def test_loading_runs_no_code_that_the_model_names_unless_told_to(cells, tmp_path):
    method = replace(battbench.method("mean"), model=OwnModel)
    battbench.run(method, cells, observe=OBSERVE, split="none", folder=tmp_path)
    assert battbench.load_predictors(tmp_path, trust_code=True)[0].method.model is OwnModel
    path = tmp_path / "model/fold0/predictor.json"
    saved = path.read_text()
    for named in ("tests.prediction.test_predict.OwnModel", "battbench.models.mean.Estimator"):
        path.write_text(saved.replace("tests.prediction.test_predict.OwnModel", named))
        with pytest.raises(UserError, match="--trust-code"):
            battbench.load_predictors(tmp_path)
    path.write_text(saved[:100])
    with pytest.raises(UserError, match="damaged"):
        battbench.load_predictors(tmp_path)


def test_fine_tuning_starts_from_the_saved_weights_and_never_tests_their_cells(cells, tmp_path):
    first = (
        small_run("feature_mlp", cells[:10], split="none", folder=tmp_path).predictors[0].ensemble
    )
    start = {"finetune": {"run": str(tmp_path)}, "training.learning_rate": 1e-4}
    tuned = small_run("feature_mlp", cells[10:], **start).predictors[0].ensemble
    moved = np.abs(tuned.states[1]["head.0.weight"] - first.states[1]["head.0.weight"]).max()
    assert 0 < moved < 1e-3
    np.testing.assert_equal(tuned.x_scaler.mean, first.x_scaler.mean)
    with pytest.raises(UserError, match="would be tested"):
        small_run("feature_mlp", cells, split="kfold", **start)
    with pytest.raises(UserError, match="another input"):
        small_run("feature_mlp", cells[10:], input={"reference_cycle": 5}, **start)
    with pytest.raises(UserError, match="model=feature_mlp"):
        small_run("ic_cnn", cells[10:], **start)


def test_the_pretrained_model_is_small_and_is_what_its_command_builds(real):
    assert sum(path.stat().st_size for path in PRETRAINED.iterdir()) < 5e6
    cells = real("matr", protocols="measured")
    rebuilt = battbench.run("flagship", cells, split="none", interval={"method": "none"})
    (shipped,) = battbench.load_predictors(PRETRAINED)
    samples = collect(shipped.method.input, cells, lambda _: np.array([100]))
    lives = shipped.ensemble.predict(samples)["cycle_life"]
    np.testing.assert_allclose(lives, rebuilt.lives["prediction"], rtol=2e-3)


def test_a_real_cell_from_a_cycler_file_is_trusted_and_predicted_as_in_the_data_set(real, command):
    """The file is made from the extract's Q(V) at 4C, with an equal charge before each."""
    cell = next(cell for cell in real("attia") if cell.id == "b4c0")
    cell, cycles = stopped(cell, 100), []
    curves = cell.record.discharge_curves
    for number, curve_ah, total_ah in zip(
        curves.cycle, curves.capacity_ah, cell.record.discharge_ah, strict=True
    ):
        drawn_ah = np.r_[np.maximum.accumulate(np.maximum(curve_ah[::3], 0)), total_ah]
        time_s = np.r_[np.linspace(0, 1, 20) * total_ah, total_ah + drawn_ah] * 3600 / 4.4
        voltage_v = np.r_[np.linspace(2.5, 3.6, 20), curves.grid_v(1000)[::3], 2.0]
        current_a = np.r_[np.full(20, 4.4), np.full(len(drawn_ah), -4.4)]
        cycles.append(
            RawCycle(int(number), time_s + 1e-3 * np.arange(len(time_s)), current_a, voltage_v)
        )
    battbench.export_csv(replace(cell, record=summarise(cycles, 1.1)), "cell.csv")
    (answer,) = json.loads(command("predict", "cell.csv", "--nominal-ah", 1.1, "--json")[1])[
        "cells"
    ]
    assert answer["in_distribution"]
    timed = replace(cell.record, charge_time_s=0.8 * cell.record.discharge_ah * 3600 / 4.4)
    in_data_set = battbench.predict(replace(cell, record=timed))
    assert answer["cycle_life"] == pytest.approx(in_data_set.cycle_life, rel=0.01)


def test_a_cobalt_oxide_cell_is_out_of_distribution(command):
    folder = Path(os.environ.get("BATTBENCH_SAMPLES", "unset")) / "calce_CS2_35"
    if not folder.is_dir():
        pytest.skip("needs real cycler files: set BATTBENCH_SAMPLES")
    asked, chosen = (
        json.loads(command("predict", folder, "--nominal-ah", 1.1, "--json", *model)[1])["cells"][0]
        for model in (["--model", "flagship"], [])
    )
    assert not asked["in_distribution"]
    assert "chemistry" in asked["warnings"][0]
    assert chosen["model"] == "general"
    assert "unlike the cells that flagship knows" in chosen["reason"]


@pytest.mark.slow
def test_the_flagship_holds_for_new_protocols_and_another_chemistry(real):
    def beats(result, *others):
        ours = result.metrics["test"]["cycle_life"]
        return all(
            ours[m] < other["test"]["cycle_life"][m] for other in others for m in ("rmse", "mape")
        )

    matr, quick = real("matr"), {"interval": {"method": "none"}}
    unseen, variance = (
        battbench.run(name, matr, split="protocol", **quick) for name in ("flagship", "variance")
    )
    assert beats(unseen, variance.metrics, *unseen.controls.values())
    tongji = battbench.run("flagship", real("tongji"), **quick)
    assert beats(tongji, tongji.controls["mean"])
    assert (
        0.85
        <= battbench.run("flagship", matr, split="kfold").metrics["test"]["cycle_life"]["coverage"]
        <= 0.96
    )


@pytest.mark.parametrize(
    ("end_ah", "words"), [(0.885, "ends far sooner"), (1.12, "outside the predicted band")]
)
def test_later_cycles_that_contradict_the_prediction_are_flagged(trained, end_ah, words):
    _, folder, cell = trained
    alive = stopped(cell, int(0.8 * battbench.predict(stopped(cell, OBSERVE), folder).lower))
    assert battbench.predict(alive, folder).in_distribution
    capacity_ah, since = alive.record.discharge_ah.copy(), np.arange(alive.last_cycle - OBSERVE)
    capacity_ah[OBSERVE:] = np.interp(since, since[[0, -1]], [capacity_ah[OBSERVE], end_ah])
    forecast = battbench.predict(
        replace(alive, record=replace(alive.record, discharge_ah=capacity_ah)), folder
    )
    assert not forecast.in_distribution
    assert words in forecast.warnings[0]


def test_python_and_the_command_assume_the_same_nominal_capacity(trained, command):
    _, folder, cell = trained
    battbench.export_csv(stopped(cell, OBSERVE), "one/a.csv")
    (answer,) = json.loads(command("predict", "one", "--model", folder, "--json")[1])["cells"]
    forecast = battbench.predict(battbench.load("folder", path="one")[0], folder)
    assert (forecast.nominal_ah, forecast.cycle_life) == (1.1, answer["cycle_life"])
    Path("one/cells.csv").write_text(f"cell,cycle_life\n{answer['id']},77\n")
    assert battbench.predict(battbench.load("folder", path="one")[0], folder).cycle_life == 77


def test_a_model_trained_on_the_short_lived_says_so(cells, tmp_path):
    cut = [stopped(cell, 70) if (cell.cycle_life or 999) > 70 else cell for cell in cells]
    assert "too short" in " ".join(small_run("variance", cut, split="none", folder=tmp_path).notes)
    assert "too short" in " ".join(battbench.predict(stopped(cells[0], OBSERVE), tmp_path).warnings)
    assert "too short" not in " ".join(small_run("variance", cells, split="none").notes)
