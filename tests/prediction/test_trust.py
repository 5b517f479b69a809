"""The grades of trust, and the steadiness of the shipped `general`."""

import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import battbench
from battbench.prediction.forecast import load_model
from tests.fades import fading, stopped


def with_capacity(cell, capacity_ah):
    return replace(cell, record=replace(cell.record, discharge_ah=capacity_ah))


def test_the_grade_rises_as_a_cell_fades_whatever_the_level():
    cell = fading(life=900, noise=3e-4)
    grades = [battbench.predict(cell, observe=age, level=0.2).trust for age in (60, 170, 700)]
    assert grades == ["early", "rough", "yes"]


def test_random_numbers_and_one_low_last_check_up_are_not_trusted():
    noise = with_capacity(stopped(fading(), 300), np.random.default_rng(0).uniform(1.8, 2.1, 300))
    sparse = stopped(fading(every=25), 301)
    short = with_capacity(sparse, sparse.record.discharge_ah - 0.05 * (sparse.record.cycle == 301))
    for cell, code in (noise, "too_noisy"), (short, "last_check_up"):
        forecast = battbench.predict(cell)
        assert (forecast.trust, forecast.in_distribution) == ("no", False)
        assert code in [note.code for note in forecast.notes if note.severity == "critical"]
    assert battbench.predict(sparse).in_distribution


def test_under_4_percent_of_forecasts_move_by_a_quarter_on_noisy_and_rested_cells():
    rng, (model,), moves = np.random.default_rng(0), load_model("general"), []
    for place, life in enumerate(range(450, 1100, 60)):
        cell = fading(life=life, shape=("line", "root")[place % 2], noise=rng.uniform(0, 0.005))
        since = cell.record.cycle % rng.integers(50, 120)
        gain_ah = rng.uniform(0, 0.03) * np.exp(-since / rng.uniform(5, 25))
        cell = with_capacity(cell, cell.record.discharge_ah + gain_ah)
        lives = [model.forecast(cell.view(at)).life.median for at in range(100, life - 100, 25)]
        moves += list(np.abs(np.diff(np.log(lives))))
    assert np.mean(np.array(moves) > np.log(1.25)) < 0.04


def test_the_shipped_models_were_not_fitted_on_the_non_commercial_set():
    sets = {name.partition("/")[0] for name in load_model("general")[0].training_cells}
    assert {"matr", "imech"} <= sets
    assert "stanford_formation" not in sets
    page = (Path(__file__).parents[2] / "docs/predict.md").read_text(encoding="utf-8")
    assert all(f"`{name}`" in page for name in sets)


def test_records_that_once_misled_get_a_right_answer_or_no_trust(command):
    folder = Path(os.environ.get("BATTBENCH_SAMPLES", "unset")) / "forecasts"
    if not folder.is_dir():
        pytest.skip("needs the sample records: set BATTBENCH_SAMPLES")
    for name, wanted in json.loads((folder / "expected.json").read_text()).items():

        def answer(*more, name=name, wanted=wanted):
            output = command("predict", folder / name, *wanted.get("flags", []), *more, "--json")[1]
            return json.loads(output)["cells"][0]

        if "steady_over" in wanted:
            lives = [answer("--observe", at)["cycle_life"] for at in wanted["steady_over"]]
            assert np.abs(np.diff(np.log(lives))).max() < np.log(1.25), name
        elif (found := answer())["in_distribution"] or not wanted.get("or_distrusted"):
            low, high = wanted.get("life", (0, np.inf))
            assert low <= found["cycle_life"] <= high, name
            assert found["lower"] <= wanted.get("interval_holds", found["lower"]) <= found["upper"]
