from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from battbench import fit_whatif
from battbench.models.conditions import controls, process
from tests.designs import designed, true_life
from tests.fades import stopped

MILD = {"temperature_c": 25.0, "charge_c": 0.5}
BETWEEN = {"temperature_c": 40.0, "charge_c": 1.5}


def width(answer):
    return np.log(answer.upper / answer.lower)


@pytest.fixture(scope="module")
def fit():
    return fit_whatif(designed())


def test_it_finds_the_life_between_conditions_and_the_spread_of_cells(fit):
    answer = fit.answer(BETWEEN)
    assert answer.cycle_life == pytest.approx(true_life(BETWEEN), rel=0.06)
    assert answer.lower < true_life(BETWEEN) < answer.upper < 1.6 * answer.lower
    assert fit.model.spread() == pytest.approx(0.03, rel=0.4)


def test_the_interval_widens_with_the_distance_from_what_was_tested(fit):
    widths = [width(fit.answer(BETWEEN | {"charge_c": rate})) for rate in (1.5, 3, 6, 12)]
    assert widths == sorted(widths)
    assert widths[-1] > 4 * widths[0]


def test_cold_may_harm_a_cycled_cell_but_not_a_stored_one():
    grid = {"temperature_c": (25.0, 35.0, 45.0, 55.0)}
    cycled, stored = (fit_whatif(designed(grid, axis=axis)) for axis in ("cycles", "days"))
    cold = {"temperature_c": 0}
    assert cycled.answer(cold).lower < true_life({}) < stored.answer(cold).lower
    assert stored.answer(cold).cycle_life > 2 * cycled.answer(cold).cycle_life


def test_hot_storage_is_carried_to_room_temperature_by_arrhenius():
    fit = fit_whatif(designed({"temperature_c": (45.0, 55.0, 65.0)}, axis="days"))
    answer = fit.answer({"temperature_c": 25})
    assert answer.cycle_life == pytest.approx(true_life({}), rel=0.1)
    assert answer.upper < 10 * answer.lower


def test_it_follows_a_life_that_peaks_in_the_middle():
    def life(at):
        return 1 / (1 / true_life(at) + np.exp(-at["temperature_c"] / 8) / 100)

    fit = fit_whatif(designed({"temperature_c": (0.0, 10.0, 25.0, 40.0, 55.0)}, life))
    for at in ({"temperature_c": 5}, {"temperature_c": 32}, {"temperature_c": 48}):
        assert fit.answer(at).cycle_life == pytest.approx(life(at), rel=0.2)


@pytest.mark.parametrize("shape", ["line", "root", "knee"])
def test_running_cells_show_what_the_ended_ones_cannot(shape):
    def life(at):
        return true_life(at) * (2.5 if at["temperature_c"] == 25 else 1)

    cells = [cell.until(1300) for cell in designed(life=life, shape=shape)]
    at = {"temperature_c": 25.0, "charge_c": 1.2}
    answer = fit_whatif(cells).answer(at)
    assert answer.cycle_life == pytest.approx(life(at), rel=0.25)
    assert answer.lower < life(at) < answer.upper
    ended = fit_whatif([cell for cell in cells if not cell.censored]).answer(at)
    assert ended.cycle_life < 0.6 * life(at)


@pytest.mark.parametrize(("shape", "lost"), [("line", 0.5), ("root", 0.707), ("knee", 0.17)])
def test_the_curve_has_the_shape_of_the_cells(shape, lost):
    curve = fit_whatif(designed(shape=shape)).answer(BETWEEN).curve
    halfway = np.interp(curve["age"].iloc[-1] / 2, curve["age"], curve["health"])
    assert halfway == pytest.approx(1 - 0.2 * lost, abs=0.012)
    assert curve["health"].iloc[[0, -1]].tolist() == pytest.approx([1, 0.8])


def test_before_any_cell_ends_more_replicates_cannot_remove_the_shared_error():
    few, many = (
        fit_whatif([cell.until(60) for cell in designed(replicates=count)]).answer(BETWEEN)
        for count in (2, 10)
    )
    assert width(many) > 0.8 * width(few) > 0.7


def test_a_running_condition_is_never_said_to_have_ended():
    cells = designed(life=lambda at: 9000 if at == MILD else 300, shape="knee", spread=0)
    answer = fit_whatif([cell.until(3000) for cell in cells]).answer(MILD)
    assert answer.lower >= cells[0].until(3000).last_cycle


def test_one_cell_does_not_settle_the_median_of_its_condition():
    answer = fit_whatif(designed(replicates=1)).answer(MILD)
    assert width(answer) > 0.15 and np.isnan(answer.cell_lower)


def test_a_window_about_another_mean_is_uncertain_if_all_shared_theirs():
    grid = [{"soc_min": 0.5 - half, "soc_max": 0.5 + half} for half in (0.125, 0.25, 0.5)]
    fit = fit_whatif(designed(grid, lambda at: 500 / (at["soc_max"] - at["soc_min"])))
    moved = fit.answer({"soc_min": 0.0, "soc_max": 0.25})
    assert width(moved) > 5 * width(fit.answer(grid[0]))
    assert moved.extrapolates == ["soc_min", "soc_max"]


def test_answers_depend_on_neither_the_order_of_cells_nor_their_unit_of_age(fit):
    cells, expected = designed(), fit.answer(BETWEEN).cycle_life
    assert fit_whatif(cells[::-1]).answer(BETWEEN).cycle_life == pytest.approx(expected)
    slower = designed(life=lambda at: 50 * true_life(at))
    assert fit_whatif(slower).answer(BETWEEN).cycle_life == pytest.approx(50 * expected, rel=0.02)


def test_the_median_life_counts_a_cell_that_was_taken_off_early():
    lives = iter([100, 200, 300, 400] * 3)
    cells = designed({"charge_c": (1.0, 2.0, 3.0)}, lambda at: next(lives), 4, spread=0)
    cells[0], cells[6], cells[7] = stopped(cells[0], 50), *(c.until(220) for c in cells[6:8])
    first, second, whole = fit_whatif(cells).design.tested
    assert (first.life, whole.life) == pytest.approx((300, 250), abs=2)
    assert np.isnan(second.life) and 200 < second.survived < 220


def test_formation_cycles_count_as_in_the_files():
    def formed(cell):
        record = replace(cell.record, cycle=cell.record.cycle + 501)
        return replace(cell, record=record, cycle_life=cell.cycle_life + 501, formation_cycles=500)

    ageing = fit_whatif(list(map(formed, designed(spread=0)))).design.find(MILD).replicates[0]
    assert ageing.ages_at(np.array([0.5]))[0] == pytest.approx(true_life(MILD) / 2 + 501, abs=2)


def test_the_sampler_draws_a_known_posterior():
    def log_likelihood(draws):
        return stats.norm.logpdf(1.5, draws[:, 0], 0.5)

    draws = np.concatenate([process._sample(log_likelihood, 2, seed) for seed in range(20)])
    assert draws.mean(axis=0) == pytest.approx([1.2, 0], abs=0.1)
    assert draws.std(axis=0) == pytest.approx([0.2**0.5, 1], abs=0.1)


def test_each_control_is_what_its_name_says():
    cells = designed(spread=0, shape="root")

    def answer(model, cells=cells, at=BETWEEN):
        return fit_whatif(cells, model=model()).answer(at)

    lives = [cell.cycle_life for cell in cells]
    assert answer(controls.MedianLife).cycle_life == pytest.approx(np.median(lives), rel=0.01)
    near = answer(controls.NearestCondition, at={"temperature_c": 27, "charge_c": 0.6})
    assert near.cycle_life == pytest.approx(true_life(MILD), rel=0.01)
    assert answer(controls.ArrheniusLaw).cycle_life == pytest.approx(true_life(BETWEEN), rel=0.02)
    law = answer(controls.FadeLaw, [cell.until(150) for cell in cells])
    assert law.cycle_life == pytest.approx(true_life(BETWEEN), rel=0.1)
    assert np.interp(law.cycle_life / 4, law.curve["age"], law.curve["health"]) == pytest.approx(
        0.9, abs=0.005
    )
