import json
from dataclasses import replace

import pandas as pd
import pytest

from battbench import predict
from battbench.base.files import to_json
from battbench.base.notes import Note
from battbench.errors import UserError
from battbench.questions.changes import changes_since, read_report
from battbench.questions.report import report
from tests.fades import changed, dated, fading, stopped

CELL = fading("a", 500)


@pytest.fixture(scope="module")
def then():
    return predict(stopped(CELL, 300))


def written(*forecasts, **more):
    return json.loads(to_json({"cells": [one.to_dict() for one in forecasts], **more}))


def kinds(changes):
    return list(zip(changes["cell"], changes["kind"], strict=True))


def test_a_forecast_that_holds_is_no_change_at_any_level(then):
    assert changes_since(written(then), [predict(stopped(CELL, 320), level=0.5)]).empty


def test_cells_that_ended_moved_came_and_went(then):
    old = written(then, replace(then, id="b"), replace(then, id="c"))
    now = [
        predict(CELL),
        replace(then, id="b", cycle_life=0.8 * then.cycle_life),
        replace(then, id="d"),
    ]
    changes = changes_since(old, now)
    assert kinds(changes) == [("a", "ended"), ("b", "moved"), ("d", "new"), ("c", "gone")]
    assert changes.loc[0, ["before", "now"]].tolist() == [then.cycle_life, CELL.cycle_life]
    assert "inside" in changes.loc[0, "text"]
    assert "-20%" in changes.loc[1, "text"]


def test_warnings_are_new_by_their_codes(then):
    old = written(replace(then, notes=(Note.warning("x", "at cycle 3"), Note.info("y", "mild"))))
    notes = (Note.warning("x", "at cycle 4"), Note.critical("y", "grave"), Note.info("z", "news"))
    changes = changes_since(old, [replace(then, notes=notes)])
    assert changes["text"].tolist() == ["a: grave"]
    del old["cells"][0]["notes"]  # As an earlier release wrote it.
    assert changes_since(old, [replace(then, notes=notes)]).empty


def test_another_end_of_life_is_not_taken_for_a_change_in_the_cell(then):
    now = predict(stopped(CELL, 300), end_of_life=0.9)
    assert now.reached_end_of_life
    assert kinds(changes_since(written(then), [now])) == [("a", "not_comparable")]


def test_a_later_report_or_that_of_another_test_is_not_compared(then):
    assert kinds(changes_since(written(predict(CELL)), [then])) == [("a", "not_comparable")]
    changes = changes_since(written(replace(then, id="z")), [then])
    assert changes["kind"].tolist() == ["not_comparable"]


def test_a_failure_is_news_once(then):
    old = written(then, replace(then, id="b"), failed=[{"file": "c", "reason": "empty"}])
    changes = changes_since(old, [then], failed={"b": "unreadable", "c": "still empty"})
    assert kinds(changes) == [("b", "new_warning")]


def test_a_verdict_is_compared_whichever_group_is_named_first(then):
    was = {"factor": "group", "a": "B", "b": "A", "ratio": {"value": 0.8}, "longer": None}
    now = pd.DataFrame([{"factor": "group", "a": "A", "b": "B", "ratio": 1.4, "longer": "A"}])
    (change,) = changes_since(written(then, comparisons=[was]), [then], now).itertuples()
    assert (change.kind, change.before, change.now) == ("verdict", 1.25, 1.4)
    assert change.text.startswith("A outlasts B")
    assert changes_since(written(then, comparisons=[was | {"longer": "A"}]), [then], now).empty


def test_a_fault_of_one_cell_is_no_new_warning_of_the_others(then):
    notes = (Note.warning("references_left_out", "b has a step"),)
    assert changes_since(written(then), [replace(then, notes=notes)]).empty


@pytest.mark.parametrize(
    "junk", [None, "text", [1, {"code": []}], {"a": 1}, -1, pytest.param(10**400, id="huge")]
)
def test_a_damaged_field_breaks_nothing(then, junk):
    for key in written(then)["cells"][0].keys() - {"id"}:
        old = written(then, replace(then, id="b"), failed=junk, comparisons=junk)
        old["cells"][0][key] = junk
        assert ("b", "gone") in kinds(changes_since(old, [then]))


@pytest.mark.parametrize(
    "content", [b"", b'{"cells": [{"id"', b"\x89PNG\xff", b"[]", b'{"cells": [{"id": "a"}]}', None]
)
def test_a_file_that_is_no_report_is_refused_by_name(tmp_path, content):
    if content is not None:
        (tmp_path / "old.json").write_bytes(content)
    with pytest.raises(UserError, match=r"old\.json"):
        read_report(tmp_path / "old.json")


def test_a_week_of_a_test_from_its_own_json(tmp_path):
    cells = [dated(fading(f"c{n}", 1500 + n, noise=5e-4)) for n in range(4)]
    cells = [
        changed(c, discharge_ah=c.record.discharge_ah - 0.04 * (c.record.cycle // 4 == 78))
        for c in cells
    ]
    path = tmp_path / "old.json"
    path.write_text(to_json(report([c.until(300) for c in cells]).to_dict()), encoding="utf-16")
    later = [cell.until(at) for cell, at in zip(cells, [302, 340, 340, 340], strict=True)]
    now = report(later, since=path)
    fault, stall = now.changes.query("kind == 'new_warning'")["text"]
    assert stall == "c0 has not grown since 2025-05-17."
    assert "2025-05-20" in fault
    assert report(later, since=json.loads(to_json(now.to_dict()))).changes.empty
