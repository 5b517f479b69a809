"""`predict` with the shipped `general`: any cell, any age, with and without references."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import battbench
from battbench.inputs.fade_history import FadeHistory
from battbench.prediction.forecast import load_model
from battbench.training.samples import collect
from tests.fades import fading, stopped, write_table
from tests.pages import table_in

KNEES = [fading(f"old{life}", life, "knee", noise=5e-4) for life in (650, 780, 900, 1050)]


def answers(command, *arguments):
    status, output, errors = command("predict", *arguments, "--layout", "cell-per-file", "--json")
    assert status == 0, errors
    return {cell["id"]: cell for cell in json.loads(output)["cells"]}


def width(forecast):
    return forecast.upper - forecast.lower


@pytest.mark.parametrize("shape", ["line", "root", "knee"])
@pytest.mark.parametrize("every", [1, 60])
def test_the_life_the_interval_and_the_curve_agree(shape, every):
    cell = fading(shape=shape, every=every, noise=1e-3)
    said = battbench.predict(stopped(cell, 620))
    assert (said.model, said.observed_cycles) == ("general", cell.view(620).cycle[-1])
    assert said.lower < cell.cycle_life < said.upper
    assert said.cycle_life == pytest.approx(cell.cycle_life, rel=0.17)
    curve = pd.DataFrame(said.curve).set_index("cycle")
    assert curve["capacity_ah"].between(curve["lower_ah"], curve["upper_ah"]).all()
    assert (curve.diff().dropna() <= 0).all(axis=None)
    assert curve["capacity_ah"].iloc[0] == pytest.approx(cell.view(620).discharge_ah[-1], abs=0.01)
    ends = [(curve[name] <= 1.6).idxmax() for name in ("capacity_ah", "lower_ah", "upper_ah")]
    assert ends == np.ceil([said.cycle_life, said.lower, said.upper]).tolist()


def test_it_answers_for_any_end_of_life_and_any_size():
    cell = stopped(fading(), 300)
    lives = [battbench.predict(cell, end_of_life=end).cycle_life for end in (0.9, 0.85, 0.8, 0.7)]
    np.testing.assert_allclose(lives, [400, 600, 800, 1200], rtol=0.25)
    assert lives == sorted(lives)
    large = battbench.predict(stopped(fading(size_ah=280), 300))
    assert large.cycle_life == pytest.approx(lives[2], rel=1e-4)
    assert battbench.predict(cell, end_of_life=0.95).reached_end_of_life
    assert "none under 55%" in battbench.predict(cell, end_of_life=0.4).warnings[0]


def test_intervals_narrow_with_age_and_with_references():
    cell = fading(shape="knee", life=850, noise=5e-4)
    alone, helped = (
        [battbench.predict(cell, observe=age, references=given) for age in (150, 500, 750)]
        for given in ([], KNEES)
    )
    for said in (alone, helped):
        assert width(said[0]) > width(said[1]) > width(said[2])
    assert width(helped[1]) < 0.7 * width(alone[1])
    assert abs(helped[1].cycle_life - 850) < min(60, abs(alone[1].cycle_life - 850) / 2)
    one = battbench.predict(cell, observe=500, references=KNEES[2:3])
    assert abs(one.cycle_life - 850) < abs(alone[1].cycle_life - 850)


def test_an_older_cell_that_is_still_running_helps_and_a_younger_one_is_left_out():
    cell = stopped(fading(shape="knee", life=850), 400)
    alone = battbench.predict(cell)
    older = battbench.predict(cell, references=[stopped(KNEES[2], 820)])
    assert abs(older.cycle_life - 850) < abs(alone.cycle_life - 850) / 2
    younger = battbench.predict(cell, references=[stopped(KNEES[2], 200)])
    assert (younger.cycle_life, younger.references) == (alone.cycle_life, ())
    assert "no further" in younger.warnings[0]


def test_a_cell_is_never_its_own_reference_but_a_namesake_may_be():
    whole = KNEES[1]
    rounded = replace(whole.record, discharge_ah=whole.record.discharge_ah.round(3))
    cell = stopped(whole, 400)
    for copy in (whole, replace(whole, id="copy"), replace(whole, id="copy", record=rounded)):
        said = battbench.predict(cell, references=[copy])
        assert (said.cycle_life, said.references) == (battbench.predict(cell).cycle_life, ())
    assert battbench.predict(cell, references=[replace(KNEES[2], id=cell.id)]).references


@pytest.mark.parametrize(
    ("other", "words"),
    [(fading("x", size_ah=5), "starts at 5 Ah"), (fading("x", life=4000), "5.0 times as slowly")],
)
def test_unlike_references_get_a_warning(other, words):
    cell = stopped(fading(), 300)
    said = battbench.predict(cell, references=[other])
    assert not said.in_distribution
    assert words in said.warnings[0]
    among = battbench.predict(cell, references=[other, fading("y", life=900)])
    assert (among.in_distribution, among.references) == (True, ("y",))
    assert words in among.warnings[0]


def scaled(cell, start, stop, factor):
    cycle, capacity_ah = cell.record.cycle, cell.record.discharge_ah
    changed_ah = np.where((start <= cycle) & (cycle <= stop), factor * capacity_ah, capacity_ah)
    return replace(cell, record=replace(cell.record, discharge_ah=changed_ah))


@pytest.mark.parametrize(
    ("every", "stop", "factor"), [(50, 251, 0.4), (50, 251, 1.2), (1, 270, 0.8)]
)
def test_an_excursion_that_passed_is_left_out(every, stop, factor):
    cell = stopped(fading(every=every), 501)
    said = battbench.predict(scaled(cell, 251, stop, factor))
    assert said.cycle_life == pytest.approx(battbench.predict(cell).cycle_life, rel=0.02)
    assert said.in_distribution
    assert "leaves out cycle 251" in said.warnings[-1]


@pytest.mark.parametrize(
    ("every", "start", "factor", "words"),
    [
        (1, 301, 0.93, "falls by 7% at once at cycle 301"),
        (1, 301, 1.07, "rises by 6% at once at cycle 301"),
        (1, 401, 0.93, "had not finished"),
        (25, 401, 0.91, "had not finished"),
    ],
)
def test_a_sudden_step_is_not_trusted(every, start, factor, words):
    said = battbench.predict(scaled(stopped(fading(every=every), 401), start, 401, factor))
    assert not said.in_distribution
    assert words in said.warnings[0]


def test_an_end_that_rests_on_one_sudden_fall_is_not_trusted():
    cell = scaled(stopped(fading(every=25), 401), 401, 401, 0.5)
    said = battbench.predict(replace(cell, cycle_life=385))
    assert (said.cycle_life, said.in_distribution) == (385, False)
    assert battbench.predict(KNEES[0]).in_distribution


@pytest.mark.parametrize("life", [300, 3000])
def test_a_life_that_was_only_given_is_not_said_to_be_in_the_record(life):
    said = battbench.predict(replace(stopped(fading(), 500), cycle_life=life))
    assert said.cycle_life == life
    assert "the record does not show it" in said.warnings[0]
    assert (
        "The record shows"
        in battbench.predict(replace(fading(until=1), cycle_life=800)).warnings[0]
    )


def test_a_late_start_is_trusted_only_with_a_nominal_capacity():
    cell = stopped(fading(), 300)
    late = replace(cell, record=replace(cell.record, cycle=cell.record.cycle + 2000))
    said = battbench.predict(late)
    assert said.in_distribution
    assert said.remaining_cycles == pytest.approx(battbench.predict(cell).remaining_cycles)
    assert "aged capacity" in battbench.predict(late, end_of_life_of="first").warnings[0]


def test_a_reference_counts_once_and_its_passing_dip_not_at_all():
    cell, other = stopped(fading(shape="knee", life=850), 450), KNEES[2]
    once = battbench.predict(cell, references=[other])
    copies = [stopped(other, 700), replace(other, id="copy"), other]
    assert battbench.predict(cell, references=copies).upper == once.upper
    dipped = battbench.predict(cell, references=[scaled(other, 600, 607, 0.5)])
    assert dipped.cycle_life == pytest.approx(once.cycle_life, rel=0.01)


def test_a_cell_that_has_hardly_faded_is_told_when_to_ask_again():
    said = battbench.predict(fading(life=1500), observe=60)
    assert said.upper > 3 * said.lower
    assert "Ask again when it has fallen to 1.9 Ah" in said.warnings[0]
    assert said.ask_again_cycle == 180
    assert battbench.predict(fading(life=1500), observe=400).ask_again_cycle is None


def test_an_ended_cell_gets_its_measured_life_beside_what_was_said_earlier():
    cell = fading(every=50)
    said = battbench.predict(cell)
    assert (said.cycle_life, said.lower, said.upper) == (cell.cycle_life,) * 3
    assert [(old.faded, old.cycle) for old in said.earlier] == [(0.25, 201), (0.5, 401)]
    then = battbench.predict(stopped(cell, 201))
    assert said.earlier[0].cycle_life == pytest.approx(then.cycle_life)
    # Its life lies before cycle 800.5, but no check-up had shown that.
    late = replace(cell, cycle_life=790)
    assert not battbench.predict(late, observe=795).reached_end_of_life


def test_formation_moves_the_life_and_not_what_remains():
    cell = stopped(fading(), 300)
    cycle, capacity_ah = np.r_[1:5, cell.record.cycle + 4], cell.record.discharge_ah
    record = replace(cell.record, cycle=cycle, discharge_ah=np.r_[[2.3] * 4, capacity_ah])
    plain = battbench.predict(cell)
    formed = battbench.predict(replace(cell, record=record, formation_cycles=4))
    assert formed.remaining_cycles == plain.remaining_cycles
    assert (formed.cycle_life, formed.curve["cycle"][0]) == (plain.cycle_life + 4, 304)
    assert formed.earlier[0].cycle == plain.earlier[0].cycle + 4


def test_ordinary_tables_get_answers_and_a_short_one_a_message(command, tmp_path):
    cell = stopped(fading(), 400)
    cycle, clean_ah = cell.record.cycle, cell.record.discharge_ah
    tables = {
        "clean": clean_ah,
        "noisy": clean_ah + np.random.default_rng(0).normal(0, 0.006, 400),
        "rising": clean_ah - 0.03 * np.exp(-cycle / 8),
        "rested": clean_ah + 0.02 * np.exp(-(cycle % 70) / 6) * (cycle > 60),
    }
    for name, capacity_ah in tables.items():
        own = replace(cell, record=replace(cell.record, discharge_ah=capacity_ah))
        write_table(tmp_path / f"cells/{name}.csv", own)
    write_table(tmp_path / "cells/sparse.csv", stopped(fading(every=100), 401))
    write_table(tmp_path / "cells/short.csv", stopped(cell, 2))
    rows = "".join(f"{name},2\n" for name in [*tables, "sparse", "short"])
    (tmp_path / "cells/cells.csv").write_text(f"cell,nominal_ah\n{rows}")
    said = answers(command, "cells")
    assert sorted(said) == sorted([*tables, "sparse"])
    for answer in said.values():
        assert answer["in_distribution"]
        assert answer["cycle_life"] == pytest.approx(800, rel=0.15), answer["id"]
    assert "short is too short" in command("predict", "cells", "--layout", "cell-per-file")[2]


def test_the_command_and_python_agree_and_each_path_has_its_own_table(command, tmp_path):
    write_table(tmp_path / "new/a.csv", stopped(fading(shape="knee", life=850), 450))
    (tmp_path / "new/cells.csv").write_text("cell,nominal_ah\na,2.05\n")
    for cell in KNEES:
        write_table(tmp_path / f"old/{cell.id}.csv", cell)
    said = answers(command, "new", "--reference", "old", "--end-of-life", 0.85)
    assert list(said) == ["a"]
    assert said["a"]["end_of_life_ah"] == pytest.approx(0.85 * 2.05)
    (cell,), old = (battbench.read_cells(p, layout="cell-per-file").cells for p in ("new", "old"))
    in_python = battbench.predict(cell, references=old, end_of_life=0.85)
    assert said["a"]["cycle_life"] == pytest.approx(in_python.cycle_life, rel=1e-3)
    assert len(said["a"]["references"]) == 4
    for flags, words in [
        (["--model", "generl"], "Did you mean 'general'"),
        (["--model", "flagship", "--reference", "old"], "takes no references"),
        (["--model", "flagship", "--end-of-life", 0.7], "not to 70% of the nominal"),
        (["--csv", "a.csv", "--curves", "a.csv"], "of their own"),
        (["--reference", "nowhere"], "--reference"),
        (["--reference", "old", "--csv", "old/out.csv"], "being read"),
    ]:
        status, _, errors = command("predict", "new", *flags)
        assert status == 2
        assert words in errors


def test_a_runs_model_answers_for_the_end_of_life_that_it_was_trained_on(command, tmp_path):
    for life in range(300, 900, 50):
        write_table(tmp_path / f"old/{life}.csv", fading(life=life))
    cells = battbench.load("folder", path="old", layout="cell-per-file", end_of_life=0.9)
    battbench.run("ridge", cells, input="capacity_features", split="none", folder="run")
    write_table(tmp_path / "new/a.csv", stopped(fading(life=620), 100))
    said = answers(command, "new", "--model", "run")["a"]
    assert (said["model"], said["cycle_life"]) == ("ridge", pytest.approx(310, rel=0.1))


def test_flagship_answers_for_a_young_cell_like_its_own_and_general_later(real):
    cell = next(cell for cell in real("attia") if cell.id == "b4c0")
    young, old = (battbench.predict(cell, observe=age) for age in (200, cell.cycle_life - 100))
    assert (young.model, young.observed_cycles) == ("flagship", 100)
    assert (old.model, old.observed_cycles) == ("general", cell.cycle_life - 100)
    assert "flagship says" in old.warnings[-1]
    assert battbench.predict(cell, observe=100, end_of_life=0.9).model == "general"
    assert battbench.predict(cell, "general", observe=100).model == "general"


@pytest.fixture
def campaign(command, tmp_path):
    rows = ["cell,group"]
    for place, life in enumerate([900, 10_000, 300, 1100]):
        write_table(tmp_path / f"cells/c{place}.csv", stopped(fading(life=life), 350))
        rows.append(f"c{place},{['=<b>hot', '_cool'][place % 2]}")
    (tmp_path / "cells/cells.csv").write_text("\n".join(rows))
    flags = "--layout", "cell-per-file", "--html", "page.html", "--csv", "table.csv"
    assert command("predict", "cells", *flags)[0] == 0
    return tmp_path / "page.html", pd.read_csv("table.csv").set_index("id")


def test_the_page_and_the_table_compare_groups_and_keep_text_as_text(campaign):
    page, table = campaign[0].read_text(encoding="utf-8"), campaign[1]
    assert table["group"].tolist() == ["'=<b>hot", "_cool"] * 2
    assert table["reached_end_of_life"].tolist() == [False, False, True, False]
    assert "<b>hot" not in page
    assert f"forecast at cycle {table.loc['c0', 'faded_25_cycle']:.0f}" in page
    hot = table.loc[["c0", "c2"], "cycle_life"]
    assert table_in(page, "group-table")[0][-2:] == [f"{hot.min():,.0f}", f"{hot.max():,.0f}"]


@pytest.mark.slow
def test_the_shipped_general_is_what_its_command_builds(real):
    cells = real("all_labs", without={"set": "stanford_formation"})
    settings = {"split": "none", "observe": "faded", "interval": {"method": "none"}}
    (rebuilt,) = battbench.run("general", cells, **settings).predictors
    (shipped,) = load_model("general")
    assert shipped.training_cells == rebuilt.training_cells
    samples = collect(FadeHistory(), cells, lambda c: shipped.sampling.observed(c, FadeHistory()))
    ours, theirs = (one.ensemble.predict(samples)["cycle_life"] for one in (rebuilt, shipped))
    # Another processor rounds otherwise, and training carries that on.
    assert np.median(np.abs(ours / theirs - 1)) < 0.02
