"""What references may and may not do to a forecast, and how its interval is calibrated."""

from dataclasses import replace

import numpy as np
import pytest

import battbench
from battbench.inputs.references import MAX_REFERENCES, choose_references
from battbench.models.episodes import rehearse
from battbench.models.extrapolation import StraightLine
from battbench.models.spread import Errors, Spread
from tests.fades import fading, stopped

CELL = stopped(fading(shape="knee", life=850, noise=3e-4), 450)


def knee(name, life, protocol=""):
    cell = fading(name, life, "knee", noise=3e-4)
    return replace(cell, record=replace(cell.record, protocol=protocol))


def log_width(forecast):
    return np.log(forecast.upper / forecast.lower)


def test_running_replicates_hardly_narrow_the_interval_and_finished_ones_do():
    replicates = [knee(f"r{life}", life) for life in range(760, 840, 5)]
    alone, running, finished = (
        battbench.predict(CELL, references=given)
        for given in ([], [stopped(cell, 450) for cell in replicates], replicates)
    )
    assert len(running.references) > 8
    assert 0.85 * log_width(alone) < log_width(running) <= 1.05 * log_width(alone)
    assert running.cycle_life == pytest.approx(alone.cycle_life, rel=0.1)
    assert log_width(finished) < 0.6 * log_width(alone)


def test_an_unfinished_reference_is_not_taken_to_have_ended():
    even = stopped(fading(life=800), 300)
    barely_older = [stopped(fading(f"r{life}", life), 330) for life in (790, 810, 820)]
    forecast = battbench.predict(even, references=barely_older)
    assert len(forecast.references) == 3
    assert forecast.cycle_life == pytest.approx(battbench.predict(even).cycle_life, rel=0.05)


def test_references_that_disagree_widen_the_interval():
    def ending_at(life, place):
        """All are like the cell up to cycle 500, and then go their own way."""
        like = fading(f"r{place}", 850 + place, "knee", noise=3e-4, until=3).record
        cycle = like.cycle
        own = np.interp(cycle, [0, 500, life, 3 * life], [0, 500, 850, 1000])
        record = replace(like, discharge_ah=np.interp(own, cycle, like.discharge_ah))
        return battbench.Cell(f"r{place}", record, life)

    agreeing, disagreeing = (
        battbench.predict(CELL, references=[ending_at(life, n) for n, life in enumerate(lives, 1)])
        for lives in ([845, 850, 855, 860], [600, 750, 1000, 1400])
    )
    assert log_width(disagreeing) > 1.3 * log_width(agreeing)


def test_only_a_named_protocol_makes_replicates():
    def life(cell_protocol, *protocols):
        cell = replace(CELL, record=replace(CELL.record, protocol=cell_protocol))
        references = [knee(f"r{n}", 700 + 90 * n, name) for n, name in enumerate(protocols)]
        return battbench.predict(cell, references=references).upper

    assert life("", "", "") == life("a", "b", "c") != life("a", "a", "a")


def test_of_many_references_the_nearest_in_fade_rate_are_used():
    references = [fading(f"r{life}", life, every=10) for life in range(400, 1400, 10)]
    chosen = choose_references(stopped(fading(life=805), 300).record, references).cells
    lives = sorted(int(cell.id[1:]) for cell in chosen)
    assert len(lives) == MAX_REFERENCES
    assert 640 < lives[0] < lives[-1] < 1000


def test_a_record_by_day_is_no_reference_for_one_by_cycle():
    by_day = replace(knee("r", 800), record=replace(knee("r", 800).record, axis="days"))
    assert battbench.predict(CELL, references=[by_day]).references == ()


def test_no_cell_is_its_own_reference_in_a_rehearsal():
    sizes = 2 + np.arange(6) / 100
    episodes = rehearse([fading(f"c{n}", 300 + 9 * n, size_ah=ah) for n, ah in enumerate(sizes)])
    with_references = [one for one in episodes if one.references]
    assert len(with_references) > 20
    for one in with_references:
        assert one.history.first_ah[0] not in [fade.first_ah for fade in one.references]


def test_each_number_of_ended_references_has_a_calibration_of_its_own():
    reaches = {0: 4.0, 1: 3.0, 8: 1.0}
    z = np.linspace(-1, 1, 300)
    errors = [Errors(size * one, True, 0.5, k, "a") for k, size in reaches.items() for one in z]
    state = {"spread/quantiles": Spread.of(errors).quantiles}
    view, ended = stopped(fading(), 400).record, [fading(f"r{n}", 700 + n) for n in range(8)]
    running = [stopped(cell, 500) for cell in ended]
    for references, size in ([], 4), (running, 4), (ended[:1], 3), (ended, 1):
        life = StraightLine().forecast(state, view, references)
        reach = np.log((life.quantile(0.95) - 400) / (life.median - 400))
        assert reach == pytest.approx(0.9 * size, abs=0.15)


class Memoriser(StraightLine):
    """It is right about the cells that it has seen, and half as much again off for any other."""

    def learn(self, fades, seed):
        return {"sizes": np.array([fade.first_ah for fade in fades])}

    def extrapolate(self, state, history, references):
        line = super().extrapolate(state, history, references)
        is_known = np.isclose(history.first_ah[:, None], state["sizes"], rtol=1e-9).any(axis=1)
        return line._replace(log_ratio=line.log_ratio - np.where(is_known, 0, 0.4))


def test_intervals_are_calibrated_on_cells_that_the_fit_never_saw():
    cells = [
        fading(f"c{n}", 300 + 20 * n, size_ah=2 + n / 50, lab="abcd"[n % 4]) for n in range(16)
    ]
    method = replace(battbench.method("straight_line"), model=Memoriser)
    (predictor,) = battbench.run(method, cells, split="none").predictors
    life = predictor.forecast(stopped(fading(life=500, size_ah=3), 200).record).life
    assert life.median < 420
    assert life.quantile(0.95) > 490
