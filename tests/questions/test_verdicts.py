"""The statistics of groups, from forecasts whose distributions are known."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from battbench import Cell, Forecast, LifeDistribution, Record, UserError
from battbench.base.files import to_json
from battbench.questions.forecasted import ForecastedTest
from battbench.questions.report import report_of
from battbench.questions.verdicts import Verdicts


def cell(life, group="", age=np.inf, deviation=0.3, trust="yes", **record):
    """An even fader with its forecast, which is right on average. Its name is given by `of`."""
    life = round(life)
    ended, last = life <= age, min(life, age)
    cycle = np.unique(np.linspace(1, last, 20).astype(int))
    measured = Record(1.0, cycle, 1 - 0.2 * cycle / life, check_ups=True, **record)
    spread = LifeDistribution.log_normal(life, 0 if ended else deviation).at_least(last)
    ahead = np.linspace(last, life, 5)
    forecast = Forecast(
        *("", last, last, life, *spread.interval(), life - last, ended, life, 1.0, True, []),
        curve={"cycle": ahead, "capacity_ah": 1 - 0.2 * ahead / life},
        trust=trust,
        distribution=spread,
    )
    return Cell("", measured, life if ended else None, group), forecast


def of(pairs, unanswered=(), level=0.9):
    cells = [replace(one, id=f"c{n}") for n, (one, _) in enumerate(pairs)]
    forecasts = [replace(one, id=f"c{n}") for n, (_, one) in enumerate(pairs)]
    others = [replace(one, id=f"u{n}") for n, (one, _) in enumerate(unanswered)]
    return ForecastedTest(cells, forecasts, level=level, sources=[*cells, *others])


def lot(median, group="", count=8, spread=0.05, **settings):
    scores = stats.norm.ppf((np.arange(count) + 0.5) / count)
    return [cell(median * np.exp(spread * score), group, **settings) for score in scores]


def comparison(pairs, **settings):
    return Verdicts(of(pairs, **settings), ["group"]).comparisons.iloc[0]


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize("level", [0.9, 0.6])
def test_ended_groups_get_students_interval_with_room_for_a_second_look(level):
    pairs = lot(600, "A", 12, 0.25) + lot(500, "B", 12, 0.25)
    logs = np.log([one.cycle_life for one, _ in pairs])
    expected = np.exp(stats.ttest_ind(logs[:12], logs[12:]).confidence_interval((1 + level) / 2))
    row = comparison(pairs, level=level)
    assert (row.a, row.b, row.ratio) == ("A", "B", pytest.approx(1.2, abs=0.003))
    assert [row.ratio_lower, row.ratio_upper] == pytest.approx(expected, rel=0.015)
    assert row.longer == ("A" if expected[0] > 1 else None)


def test_more_running_cells_do_not_average_their_shared_error_away():
    row = comparison(lot(550, "A", 200, age=100) + lot(500, "B", 200, age=100))
    assert (row.longer, row.verdict) == (None, "too early")
    assert row.ratio_upper / row.ratio > 1.3
    assert 100 < row.ask_again_cycle <= 500


def test_the_error_that_a_whole_test_shares_cancels_in_a_ratio():
    result = Verdicts(of(lot(900, "A", 30, age=100) + lot(500, "B", 30, age=100)), ["group"], None)
    longer, shorter = result.groups.iloc[0], result.groups.iloc[1]
    assert longer.median_life_lower < shorter.median_life_upper
    assert result.comparisons["longer"].tolist() == ["A"]
    assert "none_ended" in codes(result)
    assert result.groups["classical_b10"].isna().all()


def test_cells_that_have_outlived_the_other_group_settle_it_whatever_their_forecasts():
    row = comparison(lot(300, "A") + lot(420, "B", age=380, deviation=0.8))
    assert row.longer == "B"
    assert row.ratio_upper < 0.85


def test_the_verdict_is_asked_for_sooner_where_the_gap_is_wide():
    near, far = (
        comparison(lot(life, "A", age=100) + lot(500, "B", age=100)) for life in (520, 650)
    )
    assert far.ask_again_cycle < near.ask_again_cycle - 100


def test_ten_like_groups_get_any_verdict_one_time_in_ten():
    random, told = np.random.default_rng(0), []
    for _ in range(40):
        pairs = [cell(random.lognormal(6, 0.2), f"g{n % 10}") for n in range(40)]
        table = Verdicts(of(pairs), ["group"]).comparisons
        told.append(table["longer"].notna().any())
    assert len(table) == 45
    assert sum(told) <= 6


def test_b10_is_not_that_of_the_forecasts_medians():
    """All the medians are 600, and the lives may well lie between 370 and 980."""
    (row,) = Verdicts(of(lot(600, "", 24, 0.01, age=150)), [], 500).groups.itertuples()
    assert row.b10_lower < 330 and row.b10 < 500
    assert row.median_life_lower < 450 and row.median_life_upper > 800
    assert row.share_meeting_spec_lower < 0.4 < row.share_meeting_spec < 0.9
    assert row.passes == "too early"


@pytest.mark.parametrize(
    "count, spec, passes", [(20, 400, "yes"), (20, 500, "no"), (2, 400, "too few cells")]
)
def test_a_group_passes_if_its_b10_does(count, spec, passes):
    (row,) = Verdicts(of(lot(500, count=count)), [], spec).groups.itertuples()
    assert row.passes == passes
    assert row.b10 == row.classical_b10


def test_a_group_does_not_fail_for_being_unlike_a_weibull_distribution():
    pairs = lot(500, count=200, spread=0.2)
    assert np.mean([one.cycle_life >= 380 for one, _ in pairs]) > 0.9
    (row,) = Verdicts(of(pairs), [], 380).groups.itertuples()
    assert row.classical_b10_upper < 380 < row.b10_upper
    assert row.passes != "no"


def test_b10_never_contradicts_the_count_of_ended_cells():
    """Under 1 in 20 ends before 500, but the long tail of the rest bends any fit."""
    lives = 490 + 600 * stats.expon.ppf((np.arange(100) + 0.5) / 100)
    (row,) = Verdicts(of([cell(life) for life in lives]), [], 500).groups.itertuples()
    assert row.classical_b10_upper < 500 < row.b10 < lives[9] < row.b10_upper
    assert row.share_meeting_spec > 0.93 and row.passes != "no"


def test_two_cells_give_no_absurd_bound():
    result = report_of(of([cell(300), cell(900)], level=0.99))
    assert np.isnan(result.groups["median_life_upper"][0])
    assert result.summary[1].endswith("or more).")


def test_a_column_is_found_by_the_name_that_the_cell_table_had():
    assert report_of(of(lot(500, "A") + lot(900, "B")), "Batch").by == ("group",)


def test_the_classical_fit_counts_running_cells_as_censored():
    pairs = lot(500, count=20, spread=0.2, age=480)
    lives = [one.cycle_life or 480 for one, _ in pairs]
    data = stats.CensoredData.right_censored(lives, [one.censored for one, _ in pairs])
    fitted = stats.weibull_min(*stats.weibull_min.fit(data, 5, floc=0, scale=500))
    result = Verdicts(of(pairs), [], 450)
    (row,) = result.groups.itertuples()
    ours = row.classical_b10, row.classical_median_life, row.classical_share_meeting_spec
    assert ours == pytest.approx((fitted.ppf(0.1), fitted.median(), fitted.sf(450)), rel=2e-3)
    assert len(result.weibull_points) == row.ended == 8


@pytest.mark.parametrize("age, is_measured", [(400, True), (100, False)])
def test_retention_at_the_specification(age, is_measured):
    (row,) = Verdicts(of(lot(1000, age=age)), [], 300).groups.itertuples()
    assert row.retention_at_spec == pytest.approx(0.94, abs=0.002)
    assert (row.retention_at_spec_lower == row.retention_at_spec_upper) == is_measured


def test_there_is_no_retention_past_the_end_of_the_records():
    result = Verdicts(of(lot(500)), [], 800)
    assert np.isnan(result.groups["retention_at_spec"][0]) and "no_retention" in codes(result)


def test_two_factors_give_mean_effects_that_an_uneven_design_does_not_bias():
    pairs = []
    for group, cool, hot in (("A", 10, 2), ("B", 2, 10)):
        pairs += lot(1000, group, cool, conditions={"temperature_c": 25.0})
        pairs += lot(500, group, hot, conditions={"temperature_c": 45.0})
    table = report_of(of(pairs), ["group", "Temperature C"]).comparisons
    assert len(table) == 2 + 6
    assert table.iloc[:2][["factor", "a", "longer"]].to_numpy().tolist() == [
        ["group", "A / any temperature_c", None],
        ["temperature_c", *["any group / temperature_c 25"] * 2],
    ]
    assert table["ratio"][:2].tolist() == pytest.approx([1, 2], abs=0.01)
    assert {"confounded", "not_replicates"} <= codes(report_of(of(pairs), "group"))


def test_a_group_of_one_gets_its_life_and_no_verdict():
    result = report_of(of([*lot(500, "A"), *lot(900, "B"), cell(100, "C")]), spec=50)
    alone = result.groups.iloc[2]
    assert alone.median_life == 100 and np.isnan([alone.b10, alone.median_life_lower]).all()
    assert result.comparisons["verdict"].tolist() == ["differ", *["too few cells"] * 2]
    assert "group_of_one" in codes(result)


def test_days_are_never_compared_with_cycles_or_held_to_their_specification():
    pairs = lot(500, "A") + lot(900, "B") + lot(100, "A", 20, axis="days")
    result = report_of(of(pairs), spec=300)
    assert result.groups["passes"].tolist() == ["yes", None, "yes"]
    assert result.comparisons["longer"].tolist() == ["B"]
    assert {"mixed_axes", "spec_on_other_axis"} <= codes(result)


def test_a_missing_column_is_named_and_the_rest_is_given():
    result = report_of(of(lot(500, "A") + lot(900, "B")), "binder")
    assert result.groups["name"].tolist() == ["all cells"]
    assert any("'binder'" in line and "Choose from: group" in line for line in result.summary)


def test_a_cell_with_no_forecast_counts_once_it_has_outlived_another():
    def median(age):
        result = Verdicts(of(lot(300, count=3), lot(2000, count=5, age=age)), [])
        return result.groups["median_life"][0], codes(result)

    (young, young_codes), (old, old_codes) = median(5), median(900)
    assert young == pytest.approx(300, rel=0.02) and "not_counted" in young_codes
    assert old > 600 and "counted_vaguely" in old_codes


def test_forecasts_that_are_not_trusted_do_not_settle_a_close_call():
    def verdict(trust):
        return comparison(lot(920, "A", age=100, trust=trust) + lot(500, "B", age=100)).verdict

    assert [verdict("yes"), verdict("no")] == ["differ", "too early"]


def test_the_order_of_the_cells_changes_nothing():
    test = of(lot(600, "lot 10", age=400) + lot(450, "lot 2", age=400))
    turned = replace(test, cells=test.cells[::-1], forecasts=test.forecasts[::-1])
    first, second = (report_of(one, spec=300).to_dict() for one in (test, turned))
    assert first["groups"] == second["groups"] and first["comparisons"] == second["comparisons"]
    assert [group["name"] for group in first["groups"]] == ["lot 2", "lot 10"]


def test_the_summary_and_the_json_say_what_the_tables_do():
    result = report_of(of(lot(500, "A", 20) + lot(1000, "B", 20)), spec=700)
    assert result.summary[0] == "All 40 cells have ended."
    assert any(line.startswith("B lasts longer than A: 2.00 times") for line in result.summary)
    assert any(line.endswith("Yes for B. No for A.") for line in result.summary)
    content = json.loads(to_json(result.to_dict()))
    (pair,) = content["comparisons"]
    assert pair["longer"] == "B" and pair["ratio"]["lower"] < 0.5 < pair["ratio"]["upper"]
    for name in ("median_life", "b10", "share_meeting_spec"):
        assert set(content["groups"][0][name]) == {"value", "lower", "upper"}


@pytest.mark.parametrize("spec", [0, -5, float("nan"), float("inf"), "500", True])
def test_a_specification_is_a_life(spec):
    with pytest.raises(UserError, match="specification is a life above 0"):
        report_of(of(lot(500)), spec=spec)
