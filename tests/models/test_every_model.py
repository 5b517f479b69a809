"""What every model config must do. A new model is tested by existing."""

import pytest

import battbench
from battbench.runs import catalog
from battbench.runs.checking.checks import FOLDS, Examination
from tests.small import MODELS, OBSERVE, smaller

HEAVIEST = ("batlinet", "capsule_net", "capsule_transfer", "elastic_net", "hybrid")


@pytest.mark.parametrize(
    "model",
    [pytest.param(name, marks=[pytest.mark.slow] if name in HEAVIEST else []) for name in MODELS],
)
def test_it_passes_battbench_check_and_gives_every_cell_one_bounded_life(model, tmp_path):
    settings = {"observe": OBSERVE, **smaller(model)}
    # A new process for each model would import torch twenty times. test_check.py starts some.
    examination = Examination(catalog.compose(model, settings), new_process=False)
    report = examination.report()
    assert report.passed, str(report)
    assert not any(outcome.message for outcome in report.outcomes), str(report)

    result, cells = examination.result, examination.cells
    lives = result.predictions.query("seed == 'all' and output == 'cycle_life'")
    assert sorted(lives.query("part == 'test'")["cell"]) == sorted(cell.id for cell in cells)
    assert len(lives) == len(cells) * FOLDS
    assert (lives["lower"] > OBSERVE).all()
    assert lives["prediction"].between(lives["lower"], lives["upper"]).all()

    result.predictors[0].save(tmp_path / "model")
    assert {path.suffix for path in (tmp_path / "model").iterdir()} == {".json", ".safetensors"}
    assert battbench.load_predictors(tmp_path / "model", trust_code=False)
