"""What every model config must do. A new model is tested by existing."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from battbench.cell import PER_CYCLE_FIELDS
from battbench.data.cleaning import clean
from battbench.prediction.predictor import Predictor
from battbench.training.samples import collect
from tests.small import MODELS, OBSERVE, small_run

pytestmark = pytest.mark.parametrize("model", MODELS)
FOLDS = {"split": "kfold", "split.folds": 4}


@pytest.fixture(scope="module")
def honest(cells):
    return functools.cache(lambda model: small_run(model, cells, **FOLDS))


def overwritten(cell):
    """The cell with nonsense in all that comes after the observed cycle, and another life."""
    rng, record = np.random.default_rng(0), cell.record

    def spoil(values, late):
        spoilt = np.array(values)
        spoilt[late] *= rng.uniform(0.5, 1.5, spoilt[late].shape).astype(spoilt.dtype)
        return spoilt

    changes = {n: spoil(getattr(record, n), record.cycle > OBSERVE) for n in PER_CYCLE_FIELDS}
    for name in ("discharge_curves", "charge_curves"):
        curves = getattr(record, name)
        late = curves.cycle > OBSERVE
        spoilt = {field: spoil(getattr(curves, field), late) for field in ("capacity_ah", "span_v")}
        changes[name] = replace(curves, **spoilt)
    series = record.series
    late = np.arange(len(series.time_s)) >= series.bounds[OBSERVE, 0]
    spoilt = {field: spoil(getattr(series, field), late) for field in ("current_a", "voltage_v")}
    changes["series"] = replace(series, **spoilt)
    return replace(cell, record=replace(record, **changes), cycle_life=OBSERVE + 9)


def cut_off(cell):
    return replace(cell, record=cell.record.until(OBSERVE), cycle_life=None)


def test_nothing_after_observe_in_a_test_cell_changes_its_folds_predictions(
    model, raw_cells, honest
):
    before = honest(model).predictions
    tested = list(before.query("fold == 0 and part == 'test'")["cell"].unique())
    poisons = dict(zip(tested, [overwritten, cut_off, overwritten, cut_off], strict=True))
    poisoned = [clean(poisons.get(cell.id, lambda same: same)(cell)) for cell in raw_cells]
    after = small_run(model, poisoned, **FOLDS).predictions

    own, others = (
        [
            table.query(folds).drop(columns="truth").reset_index(drop=True)
            for table in (before, after)
        ]
        for folds in ("fold == 0", "fold > 0")
    )
    pd.testing.assert_frame_equal(*own, check_exact=True)
    # Other folds train on these cells, which shows that the poison took.
    assert not others[0].equals(others[1])


def test_the_same_seeds_give_the_same_predictions(model, cells, honest):
    again = small_run(model, cells, **FOLDS)
    pd.testing.assert_frame_equal(again.predictions, honest(model).predictions, check_exact=True)


def test_a_saved_model_predicts_the_same(model, cells, honest, tmp_path):
    fitted = honest(model).predictors[0]
    fitted.save(tmp_path / "model")
    loaded = Predictor.load(tmp_path / "model")
    tables = [
        predictor.predict(
            collect(predictor.method.seen_input, cells, lambda _: np.array([OBSERVE]))
        )[0]
        for predictor in (fitted, loaded)
    ]
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert {path.suffix for path in (tmp_path / "model").iterdir()} == {".json", ".safetensors"}


def test_every_cell_gets_one_bounded_answer_for_its_life(model, cells, honest):
    lives = honest(model).predictions.query("seed == 'all' and output == 'cycle_life'")
    assert sorted(lives.query("part == 'test'")["cell"]) == sorted(cell.id for cell in cells)
    assert len(lives) == len(cells) * 4
    assert (lives["lower"] > OBSERVE).all()
    assert lives["prediction"].between(lives["lower"], lives["upper"]).all()
