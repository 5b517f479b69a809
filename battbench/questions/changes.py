"""What changed since an earlier report: cells that ended, forecasts that moved, new warnings."""

import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from battbench.cell import AXES
from battbench.errors import UserError
from battbench.prediction.answer import Forecast
from battbench.prediction.trust import HARDLY_FADED

KINDS = ("not_comparable", "verdict", "ended", "new_warning", "moved", "new", "gone")
"""In the order of the table."""
MOVED_SHARE = 0.1
_SAME_END_OF_LIFE = 0.005
_NO_NEWS = (HARDLY_FADED, "references_left_out")
"""The second is said of every other cell once one has a fault, which has a warning of its own."""
_PASSES = {"yes": "passes", "no": "fails"}
_WHAT_TO_GIVE = "Give --since a file that battbench report --json wrote."


class _Change(NamedTuple):
    cell: str | None
    kind: str
    before: float
    now: float
    text: str


def read_report(path: str | Path) -> dict[str, Any]:
    """What `report --json` or `predict --json` wrote."""
    try:
        # As bytes, since PowerShell redirects to UTF-16.
        content = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. {_WHAT_TO_GIVE}") from error
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not JSON, or is cut short. {_WHAT_TO_GIVE}") from error
    _cells_by_id(content, str(path))
    return content


def changes_since(
    old: Mapping[str, Any],
    forecasts: Sequence[Forecast],
    comparisons: pd.DataFrame | None = None,
    failed: Mapping[str, str] | None = None,
    *,
    schedule: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
    groups: pd.DataFrame | None = None,
    by: Sequence[str] = (),
    spec: float | None = None,
) -> pd.DataFrame:
    """A row for each change: `cell`, one of `KINDS`, the life `before` and `now`, and a `text`.

    What concerns many cells has no `cell`. For a verdict, `before` and `now` are ratios of lives,
    or a group's B10. Among the new warnings, those of the whole test come first.
    """
    before, failed = _cells_by_id(old, "The earlier report"), failed or {}
    failed_before = {str(one.get("file")): one for one in _entries(old, "failed")}
    now = {forecast.id: forecast for forecast in forecasts}
    if {*before, *failed_before}.isdisjoint({*now, *failed}):
        text = "The earlier report has none of these cells, so it is of another test."
        return _table([_Change(None, "not_comparable", math.nan, math.nan, text)])

    changes: list[_Change] = []
    # The file of `predict` has neither of these, so nothing can be told to be new.
    if events is not None and "events" in old:
        changes += _of_events(_entries(old, "events"), events[events["kind"] == "shared"])
    if schedule is not None and "schedule" in old:
        changes += _of_stalls(_entries(old, "schedule"), schedule)
    for name, forecast in now.items():
        if name in before:
            changes += _of_a_cell(before[name], forecast)
        else:
            what = "has its first forecast" if name in failed_before else "is new"
            changes.append(_Change(name, "new", math.nan, forecast.cycle_life, f"{name} {what}."))
    for name in {**before, **failed_before, **failed}:
        life = _number(before.get(name, {}), "cycle_life")
        if name in failed and name not in failed_before:
            text = f"{name} has no forecast: {failed[name]}"
            changes.append(_Change(name, "new_warning", life, math.nan, text))
        elif name not in failed and name not in now:
            changes.append(_Change(name, "gone", life, math.nan, f"{name} is no longer there."))
    if events is not None and "events" in old:
        changes += _of_events(_entries(old, "events"), events[events["kind"] != "shared"])
    level = _number(old, "level")
    if any(forecast.level != level for forecast in forecasts) and not math.isnan(level):
        text = f"The earlier verdicts were at a level of {100 * level:g}%, and are not compared."
        changes.append(_Change(None, "not_comparable", math.nan, math.nan, text))
        return _table(changes)
    if groups is not None and spec and (old.get("by"), old.get("spec")) == (list(by), spec):
        changes += _of_passing(_entries(old, "groups"), groups)
    if comparisons is not None:
        changes += _of_verdicts(_entries(old, "comparisons"), comparisons)
    return _table(changes)


def _table(changes: list[_Change]) -> pd.DataFrame:
    ordered = sorted(changes, key=lambda change: KINDS.index(change.kind))
    table = pd.DataFrame(ordered, columns=list(_Change._fields))
    return table.astype({"before": float, "now": float})


def _cells_by_id(content: Any, source: str) -> dict[str, Mapping[str, Any]]:
    cells = content.get("cells") if isinstance(content, Mapping) else None
    if not isinstance(cells, list) or not all(
        isinstance(cell, Mapping) and isinstance(cell.get("id"), str) and "lower" in cell
        for cell in cells
    ):
        raise UserError(f"{source} holds no forecasts of cells. {_WHAT_TO_GIVE}")
    return {cell["id"]: cell for cell in cells}


def _entries(content: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
    listed = content.get(key)
    return [one for one in listed if isinstance(one, Mapping)] if isinstance(listed, list) else []


def _number(content: Mapping[str, Any], key: str) -> float:
    value = content.get(key)
    is_number = isinstance(value, int | float) and abs(value) <= sys.float_info.max
    return float(value) if is_number else math.nan  # type: ignore[arg-type]


def _of_a_cell(old: Mapping[str, Any], new: Forecast) -> Iterator[_Change]:
    def change(kind: str, text: str) -> _Change:
        return _Change(new.id, kind, _number(old, "cycle_life"), new.cycle_life, text)

    if reason := _why_not_comparable(old, new):
        yield change("not_comparable", f"{new.id} cannot be compared: {reason}.")
    elif new.reached_end_of_life and not old.get("reached_end_of_life"):
        text = f"{new.id} has ended, at {new.cycle_life:.0f} {AXES[new.axis]}"
        yield change("ended", f"{text}{_against_its_forecast(old, new.cycle_life)}.")
    elif how := _how_it_moved(old, new):
        yield change("moved", f"{new.id} {how}.")
    if isinstance(old.get("notes"), list):  # Before notes had codes, none can be told to be new.
        known = [(note.get("code"), note.get("severity")) for note in _entries(old, "notes")]
        for note in new.notes:
            is_news = note.severity != "info" and note.code not in _NO_NEWS
            if is_news and not any(
                (note.code, was) in known for was in (note.severity, "critical")
            ):
                known.append((note.code, note.severity))
                yield change("new_warning", f"{new.id}: {note}")


def _why_not_comparable(old: Mapping[str, Any], new: Forecast) -> str:
    for key in ("axis", "quantity", "unit"):
        if old.get(key, getattr(new, key)) != getattr(new, key):
            return f"its {key} was {old[key] or 'none'}, and is {getattr(new, key) or 'none'}"
    end_ah = _number(old, "end_of_life_ah")
    if abs(end_ah - new.end_of_life_ah) > _SAME_END_OF_LIFE * new.end_of_life_ah:
        ends = (f"{one:.4g} {new.unit}".strip() for one in (end_ah, new.end_of_life_ah))
        return "its end of life was at {}, and is at {}".format(*ends)
    if not new.reached_end_of_life and _number(old, "survived_cycles") > new.survived_cycles:
        return "the earlier report saw more of it than this one"
    return ""


def _against_its_forecast(old: Mapping[str, Any], life: float) -> str:
    said, lower, upper = (_number(old, key) for key in ("cycle_life", "lower", "upper"))
    if math.isnan(said):
        return ""
    if math.isnan(lower + upper):
        return f"; the forecast was {said:.0f}"
    where = "inside" if round(lower) <= life <= round(upper) else "outside"
    return f", {where} its forecast of {said:.0f} ({lower:.0f} to {upper:.0f})"


def _how_it_moved(old: Mapping[str, Any], new: Forecast) -> str:
    """By the median alone, which is the same at any level of the intervals."""
    before, unit = _number(old, "cycle_life"), AXES[new.axis]
    span = f"from {before:.0f} to {new.cycle_life:.0f} {unit}"
    if old.get("reached_end_of_life") and not new.reached_end_of_life:
        return f"had ended and has recovered, so its life goes {span}"
    if not before > 0 or not abs(share := new.cycle_life / before - 1) >= MOVED_SHARE:
        return ""
    other_model = (
        f", by {new.model} in place of {old['model']}"
        if old.get("model", new.model) != new.model
        else ""
    )
    return f"moved {span} ({share:+.0%}){other_model}"


def _of_stalls(old: list[Mapping[str, Any]], schedule: pd.DataFrame) -> Iterator[_Change]:
    known = {str(one.get("cell")) for one in old if one.get("status") == "stalled"}
    for row in schedule[schedule["status"] == "stalled"].itertuples():
        if row.cell not in known:
            text = f"{row.cell} has not grown since {row.last_date:%Y-%m-%d}."
            yield _Change(row.cell, "new_warning", math.nan, math.nan, text)


def _of_events(old: list[Mapping[str, Any]], events: pd.DataFrame) -> Iterator[_Change]:
    """A knee's cycle moves as the record grows, but a shared event stays where it hit each cell."""

    def key(event: Mapping[Any, Any]) -> tuple[str, ...]:
        names = ("cell", "kind", "cycle") if event.get("kind") == "shared" else ("cell", "kind")
        return tuple(str(event.get(name)) for name in names)

    known = set(map(key, old))
    by_text = defaultdict(list)
    for event in events.to_dict("records"):
        by_text[event["text"]].append(event)
    for text, rows in by_text.items():
        if known.isdisjoint(map(key, rows)):
            cell = rows[0]["cell"] if len(rows) == 1 else None
            yield _Change(cell, "new_warning", math.nan, math.nan, text)


def _of_passing(old: list[Mapping[str, Any]], groups: pd.DataFrame) -> Iterator[_Change]:
    earlier = {(str(one.get("name")), str(one.get("measure"))): one for one in old}
    for now in groups.to_dict("records"):
        if (was := earlier.get((now["name"], now["measure"]))) is None:
            continue
        said, says = (_PASSES.get(str(one.get("passes"))) for one in (was, now))
        if said == says:
            continue
        if says is None:
            text = f"It can no longer be told that {now['name']} {said} the specification."
        else:
            then = "the reverse was found" if said else "that could not be told"
            text = f"{now['name']} {says} the specification; before, {then}."
        yield _Change(None, "verdict", _value(was, "b10"), now["b10"], text)


def _of_verdicts(old: list[Mapping[str, Any]], comparisons: pd.DataFrame) -> Iterator[_Change]:
    """Only of pairs that both reports compare."""
    earlier = {_pair(one): one for one in old}
    for now in comparisons.to_dict("records"):
        longer = None if pd.isna(now["longer"]) else now["longer"]
        if (was := earlier.get(_pair(now))) is None or was.get("longer") == longer:
            continue
        if was.get("measure", now.get("measure")) != now.get("measure"):
            continue
        winner = longer or was["longer"]
        loser = now["b"] if winner == now["a"] else now["a"]
        if longer is None:
            text = f"{winner} can no longer be told to outlast {loser}."
        else:
            then = "the reverse was found" if was.get("longer") else "that could not be told"
            text = f"{winner} outlasts {loser}; before, {then}."
        yield _Change(None, "verdict", _ratio(was, now["a"]), now["ratio"], text)


def _pair(comparison: Mapping[str, Any]) -> tuple[str, ...]:
    return str(comparison.get("factor")), *sorted(str(comparison.get(side)) for side in "ab")


def _ratio(comparison: Mapping[str, Any], a: str) -> float:
    """Of `a`'s life to the other's."""
    value = _value(comparison, "ratio")
    return value if comparison.get("a") == a or not value else 1 / value


def _value(row: Mapping[str, Any], key: str) -> float:
    """Of a range, or of a plain number."""
    figure = row.get(key)
    return _number(figure, "value") if isinstance(figure, Mapping) else _number(row, key)
