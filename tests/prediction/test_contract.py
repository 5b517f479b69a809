"""One way to forecast: a distribution, any level, and the same answer on a board as for a user."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import battbench
from battbench import LifeDistribution, UserError
from battbench.data.dates import date_of
from battbench.data.life import measured_life
from tests.fades import fading, stopped, write_table
from tests.models.outsiders import HalfAgain
from tests.small import small_run

ANSWER = ["prediction", "lower", "upper"]


@pytest.fixture(scope="module")
def labs():
    """The first lab has a dip, an odd size and an unfinished cell."""
    cells = [
        fading(f"{lab}{n}", 200 + 23 * n, shape, every, noise=3e-4, lab=lab)
        for lab, shape, every in [("a", "knee", 1), ("b", "line", 7), ("c", "root", 1)]
        for n in range(7)
    ]
    record = cells[1].record
    dipped_ah = np.where(abs(record.cycle - 40) < 4, 1.7, record.discharge_ah)
    cells[1] = replace(cells[1], record=replace(record, discharge_ah=dipped_ah))
    cells[2] = fading("a2", 250, "knee", size_ah=5, lab="a")
    cells[3] = stopped(cells[3], 240)
    return cells


def test_a_distribution_gives_any_quantile_and_the_chance_of_passing_any_cycle():
    truth = stats.lognorm(0.3, scale=800)
    for life in LifeDistribution.log_normal(800, 0.3), LifeDistribution.of_quantiles(truth.ppf):
        assert life.interval(0.683) == pytest.approx(truth.interval(0.683), rel=1e-3)
        assert [life.survival(at) for at in (600, 1000)] == pytest.approx(
            truth.sf([600, 1000]), 1e-3
        )
    assert [LifeDistribution.exactly(500).survival(at) for at in (499, 500)] == [1, 0]
    assert np.isnan(LifeDistribution.log_normal(800, np.nan).interval()).all()


def test_the_level_chooses_the_interval_and_the_band(command, tmp_path):
    write_table(tmp_path / "a.csv", stopped(fading(), 400))
    half, usual = (
        json.loads(command("predict", "a.csv", "--json", *level)[1])["cells"][0]
        for level in (["--level", 0.5], [])
    )
    assert usual["lower"] < half["lower"] < half["cycle_life"] == usual["cycle_life"]
    assert half["upper"] < usual["upper"]
    assert half["curve"]["cycle"][-1] == np.ceil(half["upper"])
    assert {"code", "severity", "text"} == set(usual["notes"][0])
    assert "50% interval" in command("predict", "a.csv", "--level", 0.5)[1]
    assert "such as 0.9, not 90" in command("predict", "a.csv", "--level", 90)[2]


def test_an_estimator_has_the_levels_that_its_training_cells_can_bear(labs):
    result = battbench.run("ridge", labs, input="capacity_features", split="none")
    half, usual, widest = (
        battbench.predict(stopped(labs[5], 100), result.predictors, level=level)
        for level in (0.5, 0.9, 0.99)
    )
    in_run = result.lives.set_index("cell").loc["a5", ANSWER].tolist()
    assert [usual.cycle_life, usual.lower, usual.upper] == pytest.approx(in_run)
    assert usual.lower < half.lower < half.upper < usual.upper
    assert np.isnan(widest.upper)
    assert "no_interval" in [note.code for note in widest.notes]


@pytest.mark.parametrize(
    "question",
    [
        {"observe": "faded", "references": 3},
        {"observe": "running", "cut": 0.8, "references": "all"},
    ],
    ids=["few_cells", "running_test"],
)
def test_a_row_is_what_predict_says_of_the_same_cells(labs, question):
    settings = {"split": "lab", "model.steps": 10, "interval.folds": 2}
    result = battbench.run("general", labs, **settings | question)
    by_name, rows = {cell.id: cell for cell in labs}, result.lives.query("part == 'test'")
    used = 0
    for row in rows.itertuples():
        cell, predictor = by_name[row.cell], result.predictors[row.fold]
        others = [one for one in labs if one.lab == cell.lab]
        if question["observe"] == "running":
            references = [one.until(predictor.sampling.cut_at[cell.id]) for one in others]
        else:
            references = [one for one in others if one.id not in set(rows["cell"])]
        forecast = battbench.predict(cell.until(row.cycle), [predictor], references=references)
        found = forecast.cycle_life, forecast.lower, forecast.upper
        assert found == pytest.approx((row.prediction, row.lower, row.upper), rel=1e-9)
        used += bool(forecast.references)
    assert used > 6


def test_nothing_after_the_cut_in_any_cell_reaches_a_running_test(labs):
    def tested(cells):
        settings = {"split": "lab", "observe": "running", "cut": 0.6, "references": "all"}
        result = battbench.run("stretched_reference", cells, **settings)
        return result.lives.query("fold == 0")[["cycle", *ANSWER]], result.predictors[0].sampling

    def spoilt(cell, cut):
        record = cell.record
        later_ah = np.where(record.cycle > cut, record.discharge_ah[0] / 2, record.discharge_ah)
        return replace(cell, record=replace(record, discharge_ah=later_ah))

    before, sampling = tested(labs)
    assert set(before["cycle"]) == {int(0.6 * 292)}  # The censored cell counts as alive at 240.
    after, _ = tested([spoilt(c, sampling.cut_at[c.id]) if c.lab == "a" else c for c in labs])
    assert after.equals(before)


def test_a_model_of_samples_cannot_read_the_life_from_the_cut():
    """All fade alike until the cut, which alone would tell each experiment's life."""
    cells = []
    for lab, life in zip("abcdef", [300, 420, 600, 850, 1200, 1700], strict=True):
        cycle = np.arange(1, life + 20)
        record = battbench.Record(2.0, cycle, np.interp(cycle, [0.8 * life, life], [2, 1.59]))
        cells += [
            battbench.Cell(f"{lab}{n}", record, measured_life(record), lab=lab) for n in (0, 1)
        ]
    settings = {"split": "lab", "observe": "running", "input": "capacity_features"}
    result = battbench.run("ridge", cells, **settings, interval={"method": "none"})
    assert result.metrics["test"]["cycle_life"]["mape"] > 30


def test_an_outsiders_forecaster_runs_passes_the_check_and_predicts(labs, tmp_path):
    method = replace(battbench.method("straight_line"), name="mine", model=HalfAgain)
    assert battbench.check(method).passed
    battbench.run(method, labs, split="none", folder=tmp_path)
    cell = stopped(labs[4], 150)
    forecast = battbench.predict(cell, tmp_path, trust_code=True)
    assert (forecast.model, forecast.cycle_life, forecast.curve) == ("mine", 225, {})
    with pytest.raises(UserError, match="not to 90%"):  # It does not say that it knows any end.
        battbench.predict(cell, tmp_path, trust_code=True, end_of_life=0.9)
    with pytest.raises(UserError, match="cannot be explained"):
        battbench.explain_run(tmp_path, labs, trust_code=True)


@pytest.mark.parametrize("lost", ["fold0", "fold2"])
def test_a_model_that_has_lost_a_fold_is_refused(labs, tmp_path, lost):
    battbench.run("mean", labs, split="lab", folder=tmp_path / "run")
    shutil.rmtree(tmp_path / "run/model" / lost)
    shutil.copytree(tmp_path / "run/model", tmp_path / "copy")
    for folder in ("run", "copy"):
        with pytest.raises(UserError, match=f"of its 3 folds, it lacks {lost}"):
            battbench.load_predictors(tmp_path / folder)
    assert len(battbench.load_predictors(tmp_path / "copy/fold1")) == 1


def test_fine_tuning_knows_a_cell_under_any_name_and_in_any_fold(cells, labs, tmp_path):
    settings = {"input": "capacity_features", "interval.method": "none", "seeds": [0]}
    two_folds = {"split": "kfold", "split.folds": 2}
    earlier = small_run("feature_mlp", cells[:8], **settings | two_folds, folder=tmp_path)
    settings |= two_folds | {"finetune": {"run": str(tmp_path)}}
    of_second_fold = next(c for c in cells if c.id not in earlier.predictors[0].training_cells)
    renamed = replace(of_second_fold.until(40), id="new", record=of_second_fold.view(40))
    with pytest.raises(UserError, match=r"would be tested: new\."):
        small_run("feature_mlp", [renamed, *cells[8:]], **settings)
    record = renamed.record
    as_health = replace(record, cycle=record.cycle + 1, discharge_ah=record.discharge_ah / 1.1)
    with pytest.raises(UserError, match=r"would be tested: new\."):
        small_run("feature_mlp", [replace(renamed, record=as_health), *cells[8:]], **settings)
    # The leg of the curves is settled otherwise for these cells, but this input reads none.
    charged = [replace(c, record=replace(c.record, discharge_curves=None)) for c in cells[8:]]
    tuned = small_run("feature_mlp", charged, **settings)
    assert tuned.predictors[0].method.input.leg != earlier.predictors[0].method.input.leg


def test_observe_cuts_the_references_of_the_cells_own_test_and_no_others():
    test = [fading(f"c{life}", life, "knee", noise=3e-4) for life in (700, 760, 820)]
    cut = [cell.until(500) for cell in test]
    observed = battbench.predict(test[2], observe=500, references=test)
    assert observed.upper == battbench.predict(cut[2], references=cut).upper
    assert battbench.predict(test[2], observe=500, references=test[:2]).upper < observed.upper


def dated(cell, hours):
    elapsed = (3600 * np.cumsum(hours)).astype("timedelta64[s]")
    return replace(cell, record=replace(cell.record, date=np.datetime64("2026-01-01T00") + elapsed))


def test_the_end_date_goes_by_the_recent_cycles_a_day_without_an_outage():
    hours = np.r_[np.full(200, 24.0), np.full(200, 6.0)]  # 250 days, and now four cycles a day.
    record = dated(stopped(fading(), 400), hours).record
    assert [date_of(record, at) for at in (10, 400, 440)] == [
        "2026-01-11",
        "2026-09-08",
        "2026-09-18",
    ]
    hours[390] += 240
    cell = dated(stopped(fading(), 400), hours)
    assert date_of(cell.record, 440) == "2026-09-28"
    by_day = replace(cell.record, date=cell.record.date.astype("datetime64[D]"))
    gapped = replace(
        by_day, date=np.where(abs(by_day.cycle - 360) < 12, np.datetime64("NaT"), by_day.date)
    )
    assert date_of(gapped, 440) == "2026-09-28"
    forecast = battbench.predict(cell)
    assert forecast.end_date_lower < forecast.end_date < forecast.end_date_upper
    assert forecast.end_date == date_of(cell.record, forecast.cycle_life)
    # The slowest 40 cycles so far took 40 days, and the fastest 10.
    assert [date_of(record, 440, pace) for pace in ("fastest", "slowest")] == [
        "2026-09-18",
        "2026-10-18",
    ]
    assert forecast.end_date_upper > date_of(cell.record, forecast.upper)
    assert battbench.predict(stopped(fading(), 400)).end_date is None
