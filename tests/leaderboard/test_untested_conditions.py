import json
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.leaderboard import condition_rows
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.jobs import forget_cells, job_of
from battbench.leaderboard.results import read_provenance, shipped_results
from battbench.models.conditions.controls import ArrheniusLaw
from tests.designs import designed, true_life, with_conditions

BOARD = """
metric: mape
data:
  one: {overrides: [held_back=one]}
  mildest: {overrides: [held_back=mildest]}
  stopped: {overrides: [held_back=unfinished]}
experiments:
  north: {data: {name: north}}
  south: {data: {name: south}}
models: [arrhenius]
"""
MODEL = """
import battbench

class Constant(battbench.ConditionModel):
    def __init__(self, life: float = 500):
        self.constant = life

    def fit(self, design):
        pass

    def life(self, at):
        return [battbench.LifeDistribution.log_normal(self.constant, 0.1) for _ in at]
"""
WARMER = {"by": 0.0}


def cells(until: int):
    made = [cell.until(until) for cell in designed()]
    return [
        with_conditions(c, temperature_c=c.record.set_point("temperature_c") + WARMER["by"])
        for c in made
    ]


@pytest.fixture
def ours(command, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    files = {"conf/board/ours.yaml": BOARD, "own_constant.py": MODEL}
    files["conf/model/constant.yaml"] = "_target_: own_constant.Constant\n"
    for name, until in (("north", 9999), ("south", 1500)):
        files[f"conf/data/{name}.yaml"] = f"_target_: {__name__}.cells\nuntil: {until}\n"
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return lambda *words: command(*words, "--board", "ours", "--config-dir", "conf")


@pytest.mark.slow
def test_an_outsiders_model_is_run_and_compared(ours):
    assert ours("bench", "constant", "model.life=600", "--output", "mine")[0] == 0
    assert ours("bench", "arrhenius", "--output", "theirs")[0] == 0
    status, output, errors = ours("compare", "mine", "theirs", "--json", "--output", "paper")
    assert status == 0, errors
    best, constant = json.loads(output)["parts"]["one"]
    assert (best["name"], constant["name"]) == ("arrhenius", "constant")
    rows = pd.read_csv("mine/ours/one/constant.csv")
    by_experiment = (600 / rows["truth"] - 1).abs().groupby(rows["cell"].str[:5]).mean()
    assert constant["mape"] == pytest.approx(100 * by_experiment.mean())
    assert best["mape"] < 5 and best["health_mae"] < 1 < constant["health_mae"]
    # In the south, conditions that still run have outlived the interval, and are misses.
    assert rows["truth"].isna().any()
    assert constant["coverage"] == pytest.approx(rows["truth"].between(509, 707).mean())


def test_the_board_scores_what_whatif_gives_a_user(ours):
    battbench.bench(ArrheniusLaw(), "ours", "out", config_dir="conf", data="one")
    row = pd.read_csv("out/ours/one/ArrheniusLaw.csv").iloc[0]
    assert row["cell"] == "north: temperature_c=25,charge_c=0.5"
    at = {"temperature_c": 25, "charge_c": 0.5}
    (answer,) = battbench.whatif(designed()[2:], at, model=ArrheniusLaw()).answers
    expected = [answer.cycle_life, answer.lower, answer.upper]
    assert row[["prediction", "lower", "upper"]].tolist() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("held_back", condition_rows.HELD_BACK)
def test_nothing_that_is_held_back_reaches_a_prediction(held_back):
    def predicted(cells):
        found, cut = condition_rows.predictions_of(battbench.fit_whatif(cells), held_back)
        return found[0].tested.at, found[0].life.median, cut

    def with_a_later_end(cell, after):
        record = cell.record
        cycle = np.where(record.cycle > after, 2 * record.cycle, record.cycle)
        return replace(cell, record=replace(record, cycle=cycle), cycle_life=2 * cell.cycle_life)

    made = designed({"temperature_c": (25.0, 35.0, 45.0, 55.0, 65.0)})
    at, life, cut = predicted(made)
    assert at == {"temperature_c": 25} and life == pytest.approx(true_life(at), rel=0.3)
    assert predicted([*(with_a_later_end(c, cut) for c in made[:2]), *made[2:]]) == (at, life, cut)
    assert predicted([*made[:-2], *(with_a_later_end(c, 0) for c in made[-2:])])[1] != life


def test_the_harder_questions_ask_about_the_long_lived():
    fit = battbench.fit_whatif(designed(), model=ArrheniusLaw())
    lives = sorted(tested.life for tested in fit.design.tested)
    for held_back, count in (("mildest", 2), ("unfinished", 6)):
        found, cut = condition_rows.predictions_of(fit, held_back)
        assert sorted(one.tested.life for one in found) == lives[-count:]
    assert sum(cell.cycle_life <= cut for cell in fit.design.cells) == 12


def test_a_change_of_conditions_alone_makes_a_row_stale(ours, monkeypatch):
    def run():
        return ours("bench", "arrhenius", "--output", "out", "--data", "mildest")[2]

    assert "1 are to run" in run() and "0 are to run" in run()
    monkeypatch.setitem(WARMER, "by", 1.0)
    assert "1 are to run" in run()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["ridge"], "takes a battbench.ConditionModel"),
        (["whatf"], "Did you mean 'whatif'"),
        (["whatif", "held_back=one"], "only a named model's own settings"),
        (["whatif", "--tune"], "only a named model's own settings"),
        (["whatif", "model.sed=1"], "Did you mean 'seed'"),
        (["whatif", "--transfer"], "conditions, not cells"),
    ],
)
def test_what_the_board_cannot_run_is_refused(ours, tmp_path, words, message):
    status, _, errors = ours("bench", *words, "--output", "out")
    assert status == 2 and message in errors
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("real")
@pytest.mark.slow
def test_the_committed_rows_were_run_on_todays_cells_and_conditions():
    forget_cells()
    rows = load_board("untested_conditions").rows
    digests = {read_provenance(shipped_results(), row)["data_digest"] for row in rows}
    assert digests == {job_of(rows[0]).provenance["data_digest"]}
