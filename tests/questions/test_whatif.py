import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from battbench import ConditionModel, LifeDistribution, UserError, fit_whatif, whatif
from battbench.models.conditions.controls import ArrheniusLaw
from battbench.reports.whatif_page import render_whatif, whatif_body
from battbench.reports.whatif_summary import left_out_text
from tests.designs import ENERGY_EV, GRID, designed, true_life, with_conditions, write_folder

AT = {"temperature_c": 30.0, "charge_c": 0.7}
CELLS = designed(soc_min=0.0, soc_max=1.0, discharge_c=1.0)
WINDOWS = {"soc_min": (0.0, 0.2, 0.4), "soc_max": (0.6, 1.0)}


def quick(cells, **settings):
    """For what no model has a part in."""
    return fit_whatif(cells, model=ArrheniusLaw(), **settings)


def codes(holder):
    return [note.code for note in holder.notes]


@pytest.fixture(scope="module")
def result():
    return whatif(CELLS, [AT, AT | {"temperature_c": 10}])


def test_the_answer_names_the_factor_that_is_out_of_range(result):
    inside, outside = result.to_dict()["answers"]
    assert (inside["at"], inside["extrapolates"], inside["notes"]) == (AT, [], [])
    assert outside["extrapolates"] == ["temperature_c"]
    assert "outside the tested 25 to 55" in outside["notes"][0]["text"]
    assert result.fit.answer(AT | {"charge_c": 9}).notes[0].severity == "critical"
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_lower_level_narrows_every_range(result):
    half, first = result.fit.ask(AT, level=0.5), result.answers[0]
    assert first.lower < half.answers[0].lower < half.answers[0].upper < first.upper
    assert first.cell_lower < half.answers[0].cell_lower
    assert (half.left_out["lower"] > result.left_out["lower"]).all()


def test_a_factor_that_is_left_out_takes_its_usual_value_and_says_so(result):
    answer = result.fit.answer({"temperature_c": 30})
    assert (answer.at["charge_c"], answer.assumed, codes(answer)) == (
        1.0,
        ["charge_c"],
        ["assumed"],
    )


def test_set_points_are_read_as_in_the_cell_table(result):
    spelt = result.fit.answer({"Temperature (K)": "303.15", "charge_c": "C/2", "soc_max": "100%"})
    assert spelt.at == {"temperature_c": 30, "charge_c": 0.5}


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"temperature_c": 298.15}, "looks like kelvin"),
        ({"temperature_c": "298"}, r"Give °C"),
        ({"temperature_c": "warm"}, "takes a number"),
        ({"temperature_c": float("nan")}, "takes a number"),
        ({"temprature": 25}, "Did you mean 'temperature_c'"),
        ({"temperature_c": 25, "temperature": 30}, "given twice"),
        ({"charge_c": "-1"}, "negative"),
        ({"charge_c": 0}, "one rate of 0"),
        ({"discharge_c": 2}, "discharge_c never varies: it is 1"),
        ({"soc_max": 0.8}, "soc_max never varies"),
        ("temperature_c=25", "names with values"),
    ],
)
def test_a_condition_that_cannot_be_answered_is_refused(result, at, message):
    with pytest.raises(UserError, match=message):
        result.fit.ask(at)


@pytest.mark.parametrize(
    ("at", "message"),
    [
        ({"soc_min": 0.8, "soc_max": 0.3}, "soc_min=0.8 above soc_max=0.3"),
        ({"soc_min": 0.9}, "with the usual soc_max, has soc_min=0.9 above"),
        ({"soc_min": 0.5, "soc_max": 0.5}, "no window"),
        ({"soc_min": 0, "soc_max": 80}, "not a percentage"),
    ],
)
def test_a_window_that_contradicts_itself_is_refused(at, message):
    with pytest.raises(UserError, match=message):
        quick(designed(WINDOWS, charge_c=1.0)).answer(at)


def first_with(**changes):
    return [with_conditions(CELLS[0], **changes), *CELLS[1:]]


def first_as(**changes):
    return [replace(CELLS[0], record=replace(CELLS[0].record, **changes)), *CELLS[1:]]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (CELLS[:4], "only 2 conditions"),
        (CELLS[:2], "one condition, or none is known"),
        (first_with(charge_c=None), "charge_c is missing for c0"),
        (first_with(temperature_c="RT"), "'RT' for c0"),
        (first_with(temperature_c=298.15), "c0 has temperature_c=298.15, which looks like kelvin"),
        (first_with(soc_max=80.0), "not a percentage"),
        (first_as(nominal_ah=1.1), "several kinds of cell: c0 has 1.1 Ah"),
        (first_as(axis="days"), "count their ages differently"),
        (first_as(end_of_life=0.9), "different ends of life"),
        (designed(GRID | {"chemistry": ("LFP", "NMC")}), "several kinds of cell: chemistry"),
        (designed({"pressure": (1.0, 2.0, 3.0)}), "These columns do: pressure"),
        ([cell.until(0) for cell in CELLS], "No cell has two capacities"),
    ],
)
def test_cells_that_make_no_experiment_are_refused(cells, message):
    with pytest.raises(UserError, match=message):
        quick(cells)


def test_other_columns_are_factors_only_when_named():
    def life(at):
        return true_life(at) * (2 if at["additive"] == "VC" else 1)

    cells = designed(GRID | {"additive": ("FEC", "VC")}, life)
    cells = [with_conditions(c, channel=n % 8.0, barcode=f"b{n}") for n, c in enumerate(cells)]
    pooled = quick(cells)
    assert [factor.name for factor in pooled.factors] == list(GRID)
    assert [(note.code, note.severity) for note in pooled.notes] == [
        ("columns_pooled", "warning"),
        ("columns_unused", "info"),
    ]
    assert "additive are" in pooled.notes[0] and "channel, barcode" in pooled.notes[1]
    with pytest.raises(UserError, match="additive is not among the factors"):
        pooled.answer({"additive": "VC"})

    named = whatif(cells, [AT | {"additive": one} for one in ("FEC", "VC")], leave_out=False)
    assert named.table["cycle_life"][1] / named.table["cycle_life"][0] == pytest.approx(2, rel=0.1)
    with pytest.raises(UserError, match=r"LiBOB was never tested.*FEC, VC"):
        named.fit.answer(AT | {"additive": "LiBOB"})
    for factors, message in [(["barcode"], "another name for every"), (["colour"], "no column")]:
        with pytest.raises(UserError, match=message):
            quick(cells, factors=factors)
    with pytest.raises(UserError, match="soc_max never varies"):
        quick(CELLS, factors=["temperature_c", "soc_max"])


@pytest.mark.parametrize("rates", [(0.5, 1.0, 1.5, 2.0), (0.2, 0.3, 1.0, 4.0)])
def test_factors_that_moved_together_are_named_and_parting_them_extrapolates(rates):
    pairs = zip(GRID["temperature_c"], rates, strict=True)
    fit = fit_whatif(designed([dict(zip(GRID, pair, strict=True)) for pair in pairs]))
    assert fit.confounded == [list(GRID)] and "confounded" in codes(fit)
    along = fit.answer({"temperature_c": 40, "charge_c": np.mean(rates[1:3])})
    across = fit.answer({"temperature_c": 25, "charge_c": rates[-1]})
    assert (along.extrapolates, across.extrapolates) == ([], list(GRID))
    assert across.upper / across.lower > 2 * along.upper / along.lower
    assert fit.ask(leave_out=False).arrhenius.energy_ev is None


def test_storage_is_by_day_at_one_state_of_charge():
    grid = [
        {"temperature_c": celsius, "soc_min": soc, "soc_max": soc}
        for celsius in (25.0, 40.0, 60.0)
        for soc in (0.2, 1.0)
    ]
    cells = designed(grid, axis="days", shape="root", charge_c=0.0, discharge_c=0.0)
    found = whatif(cells, {"temperature_c": 30, "soc_max": 0.5}, leave_out=False)
    (answer,) = found.answers
    assert (found.axis, found.fit.confounded, answer.assumed) == ("days", [], [])
    assert answer.at["soc_min"] == 0.5
    with pytest.raises(UserError, match="stored at one state of charge"):
        found.fit.answer({"soc_min": 0.2, "soc_max": 0.8})


def test_a_test_without_an_ended_cell_is_flagged():
    early, later = (quick([cell.until(age) for cell in CELLS]) for age in (35, 180))
    assert [(note.code, note.severity) for note in (*early.notes, *later.notes)] == [
        ("none_ended", "critical"),
        ("none_ended", "warning"),
    ]
    assert "beyond_records" in codes(early.answer(AT))
    assert "no_fade_record" in codes(quick([CELLS[0].until(0), *CELLS[1:]]))


def test_one_early_failure_does_not_make_a_young_test_trusted():
    (dud,) = designed([CELLS[0].record.conditions], lambda at: 20, replicates=1)
    young = [replace(dud, id="dud"), *(cell.until(35) for cell in CELLS)]
    assert [(note.code, note.severity) for note in quick(young).notes] == [
        ("few_ended", "critical")
    ]
    assert codes(quick([cell.until(600) for cell in CELLS])) == []


def test_the_interval_for_one_cell_holds_the_median_s_and_the_spread(result):
    far, spread = result.answers[1], result.to_dict()["spread"]
    assert np.log(spread["upper"] / spread["lower"]) == pytest.approx(3.29 * 0.03, rel=0.35)
    assert far.cell_upper / far.cell_lower == pytest.approx(far.upper / far.lower, rel=0.05)
    assert far.cell_lower <= far.lower and far.upper <= far.cell_upper
    scattered = fit_whatif(designed(replicates=6, spread=0.3)).answer(AT)
    assert np.log(scattered.cell_upper / scattered.cell_lower) > 3.29 * 0.27


def test_no_model_answers_less_than_the_running_cells_have_lived():
    young = designed(life=lambda at: 5000 if at["temperature_c"] == 25 else 300)
    answer = quick([cell.until(3000) for cell in young]).answer(young[0].record.conditions)
    assert 2500 < answer.lower <= answer.cycle_life <= 3000


def test_a_slow_rate_and_a_shallow_window_are_outside_the_test(result):
    slow, slower = (result.fit.answer(AT | {"charge_c": rate}) for rate in (0.2, 0.05))
    assert (slow.notes[0].severity, slower.notes[0].severity) == ("warning", "critical")
    windows = [(0.0, 1.0), (0.0, 0.5), (0.4, 1.0), (0.1, 0.8)]
    fit = quick(designed([dict(zip(WINDOWS, ends, strict=True)) for ends in windows]))
    assert fit.answer({"soc_min": 0.2, "soc_max": 0.7}).extrapolates == []
    assert fit.answer({"soc_min": 0.4, "soc_max": 0.5}).extrapolates == list(WINDOWS)


def test_a_doubtful_cell_table_gets_a_warning():
    def notes(column, **settings):
        cells = [with_conditions(cell, **column(n, cell)) for n, cell in enumerate(CELLS)]
        return codes(quick(cells, **settings))

    def measured(number, cell):
        return {"temperature_c": cell.record.conditions["temperature_c"] + number % 2 / 5}

    assert notes(measured) == ["near_replicates"]
    mistyped = notes(lambda n, _: {"kpa": ("10", "20", "2O")[n % 3]}, factors=[*GRID, "kpa"])
    assert "numbers_as_names" in mistyped
    assert codes(quick(first_as(nominal_ah=2.1))) == ["sizes_differ"]


def test_the_check_says_when_a_condition_could_not_be_left_out():
    cells = [with_conditions(cell, salt="b" if n < 2 else "a") for n, cell in enumerate(CELLS)]
    found = quick(cells, factors=[*GRID, "salt"]).ask()
    assert "11 of the 12 conditions" in left_out_text(found)


def test_scatter_is_neither_an_activation_energy_nor_harm_by_cold():
    law = whatif(designed(life=lambda at: 1000, spread=0.08), leave_out=False).arrhenius
    assert not law.points["hot_side"].all()
    assert (law.energy_ev, law.verdict) == (None, "Heat does not clearly shorten the life.")


def test_no_suggested_test_takes_a_lifetime():
    cells = designed(axis="days", grid={"temperature_c": (40.0, 50.0, 60.0)})
    found = whatif(cells, {"temperature_c": -10}, leave_out=False)
    assert found.suggestions and max(one.life for one in found.suggestions) < 3 * 900


class Remembers(ConditionModel):
    def fit(self, design):
        pass

    def life(self, at):
        seen = (self.design.find(one) for one in at)
        return [LifeDistribution.log_normal(one.life if one else 7, 0.1) for one in seen]


def test_a_condition_that_is_left_out_is_never_seen():
    found = whatif(CELLS, CELLS[0].record.conditions, model=Remembers())
    assert found.answers[0].cycle_life > 1000
    assert found.left_out["cycle_life"].tolist() == pytest.approx([7] * 12)
    assert (found.scores["held"], found.scores["judged"], found.suggestions) == (0, 12, [])


def test_a_running_condition_judges_an_interval_only_by_outliving_it():
    cells = [cell.until(1000) for cell in CELLS]
    missed, open_ = (whatif(cells, model=model()).scores for model in (Remembers, ArrheniusLaw))
    assert missed["known"] == open_["known"] == open_["judged"] < missed["judged"] == 12


def test_the_activation_energy_is_found_only_where_the_law_holds(result):
    value, lower, upper = result.arrhenius.energy_ev
    assert lower < value < upper and value == pytest.approx(ENERGY_EV, abs=0.03)

    def law_of(lives):
        cells = designed({"temperature_c": tuple(lives)}, lambda at: lives[at["temperature_c"]])
        return whatif(cells, leave_out=False).arrhenius

    plating = law_of({0: 100, **{c: true_life({"temperature_c": c}) for c in (25, 40, 55)}})
    assert plating.energy_ev[0] == pytest.approx(ENERGY_EV, abs=0.03)
    assert "Under 25 °C, life is shorter" in plating.verdict
    assert law_of({25: 1000, 35: 980, 45: 950, 55: 100}).energy_ev is None


def test_the_activation_energy_is_less_certain_while_the_mild_cells_run(result):
    early = whatif([cell.until(400) for cell in CELLS], AT, leave_out=False)
    assert np.ptp(early.arrhenius.energy_ev) > 2 * np.ptp(result.arrhenius.energy_ev)


def test_the_suggested_test_is_the_one_that_helps():
    cells, at = designed(), {"temperature_c": 15.0, "charge_c": 0.7}
    before = whatif(cells, at, leave_out=False)
    best = before.suggestions[0]
    assert best.at["temperature_c"] == 15 and best.at != at

    def width(cells):
        answer = fit_whatif(cells).answer(at)
        return np.log(answer.upper / answer.lower)

    narrowed = 1 - width(cells + designed([best.at])) / width(cells)
    assert narrowed == pytest.approx(best.narrows, abs=0.2)
    assert narrowed > 0.3


def test_the_command_gives_what_python_does(command, tmp_path):
    write_folder(tmp_path / "test", designed({"temperature_c": (25, 40, 55)}, salt="a, b"))
    status, output, _ = command("whatif", "test", "--at", "salt=a, b,temperature_c=30", "--json")
    (answer,) = json.loads(output)["answers"]
    expected = whatif(tmp_path / "test", {"temperature_c": 30}).answers[0]
    assert (status, answer["cycle_life"]) == (0, pytest.approx(expected.cycle_life))
    assert answer["lower"] < true_life(answer["at"]) < answer["upper"]

    status, output, _ = command("whatif", "test", "--at", "temperature_c=99", "--html", "page.html")
    assert "1: Do not trust this. temperature_c=99 is outside" in output
    assert "none can be left out" in output and (tmp_path / "page.html").exists()
    for words, message in [("25", "NAME=VALUE"), ("temperature_c=1,temperature_c=2", "twice")]:
        status, _, errors = command("whatif", "test", "--at", words)
        assert status == 2 and message in errors


@pytest.mark.slow
def test_the_command_needs_no_torch(tmp_path):
    write_folder(tmp_path / "test", CELLS)
    code = (
        "import sys; from battbench.cli import main;"
        "status = main(['whatif', 'test', '--at', 'temperature_c=30', '--html', 'page.html']);"
        "sys.exit(status or 'torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)


def test_the_body_stands_without_its_shell(result):
    body = whatif_body(result)
    assert "<html" not in body and body.count('class="plot"') == 6
    assert all(f'id="{part}"' in body for part in ("answers", "map", "left-out", "next"))


@pytest.mark.slow
def test_the_page_draws_every_plot_and_keeps_names_as_text(show):
    name = "<img src=x onerror=alert(1)>"
    cells = designed({"temperature_c": (25.0, 40.0, 55.0), name: (name, "%{x}")})
    tab = show(render_whatif(whatif([c.until(900) for c in cells], {name: name}), {name: name}))
    plots = tab.locator(".plot").all()
    for plot in plots:
        plot.scroll_into_view_if_needed()
        plot.locator(".main-svg").first.wait_for()
    assert len(plots) == 6 and tab.locator("img").count() == 0
    assert name in tab.locator("#answers-table").inner_text()
