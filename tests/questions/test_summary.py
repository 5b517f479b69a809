"""The opening sentences, read as by someone who reads nothing else."""

import datetime
import json
import re
from dataclasses import replace

from battbench.base.files import to_json
from battbench.questions.report import report, report_of
from battbench.reports.report_page import report_body
from battbench.reports.report_summary import print_report
from tests.fades import changed, dated, fading
from tests.questions.test_verdicts import cell, lot, of


def opening(*asked, **more):
    return "\n".join(report_of(*asked, **more).summary)


def written(result):
    return json.loads(to_json(result.to_dict()))


def square(scale=1, **record):
    """Binder x lasts twice as long as y, and the temperature does nothing."""
    return [
        pair
        for binder, life in (("x", 1000), ("y", 500))
        for heat in (25.0, 45.0)
        for pair in lot(
            scale * life, count=4, conditions={"binder": binder, "temperature_c": heat}, **record
        )
    ]


def test_a_forecast_is_not_told_as_a_fact():
    assert "every life here is a forecast" in opening(of(lot(500, age=100)))
    assert "It is forecast to last 500 cycles (" in opening(of([cell(500, age=100)]))
    assert "It lasted 500 cycles." in opening(of([cell(500)]))
    assert "hardly faded" in opening(of(lot(500, age=20, trust="early")))
    assert "hardly faded" not in opening(of(lot(500, age=400)))


def test_the_only_answer_among_many_cells_is_not_called_the_one_cell():
    assert "The median life" in opening(of([cell(500, age=100)], unanswered=lot(500, age=3)))


def test_a_share_is_never_all_or_none():
    assert "Yes: >99% are expected to." in opening(of(lot(1000, count=20)), spec=100)


def test_a_low_level_is_owned_up_to():
    assert "intervals are of 50%" in opening(of(lot(500), level=0.5))
    assert "intervals are of" not in opening(of(lot(500)))


def test_two_factors_get_a_sentence_each_and_every_comparison_is_counted():
    said = opening(of(square()), ["binder", "temperature_c"])
    assert "x lasts longer than y, on average over temperature_c: 2.00 times" in said
    assert "between 25 °C and 45 °C, on average over binder" in said
    assert re.search(r"longest median life is [^.]* for x at \d5 °C. The shortest .* y at", said)
    assert "Of 8 comparisons, 5 show which lasts longer and 3 show no clear difference." in said


def test_storage_and_cycling_each_get_their_lives_and_their_own_names():
    result = report_of(of(square() + square(0.1, axis="days")), ["binder", "temperature_c"])
    assert not result.comparisons.duplicated(["a", "b"]).any()
    assert "x / temperature_c 25 (days)" in set(result.groups["name"])
    cycled, stored = (line for line in result.summary if line.startswith("The longest"))
    assert " cycles (" in cycled and " days (" in stored


def test_among_cycled_cells_stored_ones_show_their_unit_and_stop_no_replay(capsys):
    stored = changed(fading("stored", 400, every=30, group="B"), axis="days")
    result = report([fading("a", 300, every=30, group="A"), stored])
    assert set(result.backtest.forecasts["id"]) == {"a"}
    assert result.backtest.notes[0].code == "replayed_cycled"
    assert "<td>days to 80%" in report_body(result)
    print_report(result)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert any(row[:1] == ["B"] and "days" in row for row in rows)


def test_groups_that_were_pooled_are_no_replicates():
    assert "differ in group" in opening(of(lot(500, "A") + lot(900, "B")), "binder")


def test_a_report_of_another_test_is_not_told_as_no_change():
    old = written(report_of(of(lot(500))))
    for one in old["cells"]:
        one["id"] += "x"
    said = opening(of(lot(500)), since=old)
    assert "of another test" in said and "nothing of note" not in said


def test_a_group_that_now_fails_is_news_unless_the_question_has_changed():
    old = written(report_of(of(lot(500, "A", age=50) + lot(510, "B", age=50)), spec=480))
    assert {group["passes"] for group in old["groups"]} == {"too early"}
    ended = lot(400, "A") + lot(900, "B")

    def verdicts(level=0.9, spec=480):
        changes = report_of(of(ended, level=level), spec=spec, since=old).changes
        return [text.split(";")[0] for text in changes["text"][changes["kind"] == "verdict"]]

    assert verdicts() == ["A fails the specification", "B passes the specification", "B outlasts A"]
    assert verdicts(spec=600) == ["B outlasts A"]
    old["level"] = 0.5
    assert verdicts() == []


def test_channels_are_of_the_day_that_the_files_end_and_doubtful_dates_are_counted():
    test = report([dated(fading(f"c{n}", 330 + n)).until(300) for n in range(3)]).test
    doubted = replace(test.forecasts[0], in_distribution=False)
    said = opening(replace(test, forecasts=[doubted, *test.forecasts[1:]]))
    assert "No channel is free as of 2025-05-17, the files' last day. 2 should come free" in said
    assert "1 running cell has no end date to rely on." in said


def test_no_date_to_ask_again_lies_in_the_past():
    start = str(datetime.date.today() - datetime.timedelta(days=25))
    fresh = [dated(fading(f"a{n}", 900 + n, group="A"), start).until(100) for n in range(3)]
    stalled = [dated(fading(f"b{n}", 800 + n, group="B"), "2020-01-01").until(100) for n in (0, 1)]
    result = report(fresh + stalled)
    assert result.summary[-1].endswith("It comes only if they run on.")
    (row,) = result.comparisons.itertuples()
    assert row.ask_again_cycle > 100 and row.ask_again_date is None
