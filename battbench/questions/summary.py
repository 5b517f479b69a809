"""The few sentences with which a report opens."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from battbench.cell import AXES
from battbench.errors import name_some
from battbench.questions.comparisons import DIFFER, NO_CLEAR_DIFFERENCE, TOO_EARLY
from battbench.questions.grouping import with_its_column

if TYPE_CHECKING:
    from battbench.questions.report import Report

_MOST_TOLD = 3
"""With more groups or comparisons than this, they are counted, and the tables have the rest."""
_CAVEATS = ("no_such_column", "mixed_axes", "confounded", "not_replicates", "simulated")
_PASSES = {
    "yes": "Passed by",
    "no": "Failed by",
    "too early": "Too early to tell for",
    "too few cells": "Too few cells to tell for",
}


def summary_of(report: "Report") -> list[str]:
    parts = (_state, _lives, _comparisons, _specification, _channels, _events, _changes, _caveats)
    return [sentence for part in parts for sentence in part(report)]


def _state(report: "Report") -> Iterator[str]:
    cells = [*report.cells, *report.test.unanswered]
    ended = sum(not cell.censored for cell in cells)
    if len(cells) == 1:
        yield f"The one cell has {'ended' if ended else 'not yet ended'}."
    elif ended == len(cells):
        yield f"All {ended} cells have ended."
    else:
        yield f"{ended or 'None'} of {len(cells)} cells {'have' if ended > 1 else 'has'} ended."


def _lives(report: "Report") -> Iterator[str]:
    groups = report.groups.dropna(subset="median_life")
    if groups.empty or groups["measure"].nunique() > 1:
        return
    rows, unit = list(groups.sort_values("median_life").itertuples()), AXES[report.axis]
    if len(report.cells) == 1:
        one = report.forecasts[0]
        bounds = _bounds(one.lower, one.upper) * (not one.reached_end_of_life)
        yield f"Its life is {one.cycle_life:,.0f} {unit}{bounds}."
    elif len(report.groups) == 1:
        yield f"The median life is {_median(rows[0], unit)}."
    elif len(rows) <= _MOST_TOLD:
        lives = (f"{_median(row, unit)} for {_named(report, row.name)}" for row in rows[::-1])
        yield f"The median life is {'; '.join(lives)}."
    else:
        shortest, longest = (
            f"{_median(r, unit)} for {_named(report, r.name)}" for r in (rows[0], rows[-1])
        )
        yield f"Median lives run from {shortest} to {longest}."


def _comparisons(report: "Report") -> Iterator[str]:
    table = report.comparisons
    if len(table) <= _MOST_TOLD:
        yield from (_compared(report, row) for row in table.itertuples())
        return
    clear, early = (table[table["verdict"] == verdict] for verdict in (DIFFER, TOO_EARLY))
    waiting = f", and for {len(early)} it is too early" * bool(len(early))
    told = f"{len(clear) or 'none'} can tell which lasts longer"
    yield f"Of {len(table)} comparisons, {told}{waiting}."
    least_gap = np.maximum(clear["ratio_lower"], 1 / clear["ratio_upper"])
    for row in clear.loc[least_gap.nlargest(1).index].itertuples():
        yield f"The clearest: {_compared(report, row)}"


def _compared(report: "Report", row: Any) -> str:
    a, b = _named(report, row.a), _named(report, row.b)
    ratio, lower, upper = row.ratio, row.ratio_lower, row.ratio_upper
    if row.verdict == DIFFER:
        if row.longer == row.b:
            a, b, ratio, lower, upper = b, a, 1 / ratio, 1 / upper, 1 / lower
        return f"{a} lasts longer than {b}: {ratio:.2f} times as long ({lower:.2f} to {upper:.2f})."
    if row.verdict == NO_CLEAR_DIFFERENCE:
        return (
            f"There is no clear difference between {a} and {b}: the first lasts {lower:.2f} to "
            f"{upper:.2f} times as long."
        )
    if row.verdict != TOO_EARLY:
        return f"There are too few cells to compare {a} with {b}."
    sentence = f"It is too early to tell whether {a} or {b} lasts longer."
    if np.isnan(lower):
        return sentence
    date = f", about {row.ask_again_date}" if row.ask_again_date else ""
    step = (
        "day"
        if report.groups.set_index("name")["measure"].get(row.a, report.axis).startswith("days")
        else "cycle"
    )
    return f"{sentence} Ask again at {step} {row.ask_again_cycle:,}{date}."


def _specification(report: "Report") -> Iterator[str]:
    groups = report.groups.dropna(subset="passes")
    if groups.empty:
        return
    asked = f"Will nine cells in ten reach {report.spec:,.0f} {AXES[report.axis]}?"
    if len(report.groups) > 1:
        names = {
            words: [_named(report, name) for name in groups["name"][groups["passes"] == passes]]
            for passes, words in _PASSES.items()
        }
        told = (f"{words} {name_some(own, _MOST_TOLD)}." for words, own in names.items() if own)
        yield f"{asked} {' '.join(told)}"
        return
    row = next(groups.itertuples())
    answer = row.passes.capitalize() + " to tell" * row.passes.startswith("too")
    share, lower, upper = (
        100 * share
        for share in (
            row.share_meeting_spec,
            row.share_meeting_spec_lower,
            row.share_meeting_spec_upper,
        )
    )
    expected = (
        "" if np.isnan(share) else f": {share:.0f}% are expected to{_bounds(lower, upper, '%')}"
    )
    yield f"{asked} {answer}{expected}."


def _channels(report: "Report") -> Iterator[str]:
    table = report.schedule.table
    now, soon = (int((table["free"] == when).sum()) for when in ("now", "within two weeks"))
    if table["last_date"].notna().any() and (table["status"] == "running").any():
        free = _count(now, "channel is", "channels are")
        yield f"{free} free now, and {soon or 'no'} more should be within two weeks."
    if stalled := list(table["cell"][table["status"] == "stalled"]):
        files = _count(len(stalled), "file has", "files have")
        yield f"{files} stopped growing: {name_some(stalled, _MOST_TOLD)}."


def _events(report: "Report") -> Iterator[str]:
    events = report.events
    yield from events["text"][events["kind"] == "shared"].drop_duplicates().head(_MOST_TOLD)
    if odd := list(events["cell"][events["kind"] == "outlier"].unique()):
        stand = _count(len(odd), "cell stands out from its", "cells stand out from their")
        yield f"{stand} replicates: {name_some(odd, _MOST_TOLD)}."


def _changes(report: "Report") -> Iterator[str]:
    if report.changes is None:
        return
    counts = report.changes["kind"].value_counts()
    words = {
        "ended": ("cell has ended", "cells have ended"),
        "moved": ("forecast has moved", "forecasts have moved"),
        "verdict": ("verdict has changed", "verdicts have changed"),
        "new_warning": ("warning is new", "warnings are new"),
        "new": ("cell is new", "cells are new"),
        "gone": ("cell is gone", "cells are gone"),
    }
    told = [_count(counts[kind], *forms) for kind, forms in words.items() if kind in counts]
    yield f"Since the last report, {', '.join(told) or 'nothing of note has changed'}."


def _caveats(report: "Report") -> Iterator[str]:
    if doubted := [forecast.id for forecast in report.forecasts if forecast.trust == "no"]:
        lives = "life" if len(doubted) == 1 else "lives"
        yield f"Do not trust the {lives} of {name_some(doubted, _MOST_TOLD)}."
    if report.failed:
        yield f"There is no answer for {name_some(report.failed, _MOST_TOLD)}."
    first = {note.code: note.text for note in report.notes[::-1]}
    yield from (first[code] for code in _CAVEATS if code in first)


def _named(report: "Report", group: str) -> str:
    return with_its_column(report.by[0], group) if len(report.by) == 1 else group


def _median(row: Any, unit: str) -> str:
    return f"{row.median_life:,.0f} {unit}{_bounds(row.median_life_lower, row.median_life_upper)}"


def _bounds(lower: float, upper: float, unit: str = "") -> str:
    if np.isnan(upper):
        return "" if np.isnan(lower) else f" ({lower:,.0f}{unit} or more)"
    return f" ({lower:,.0f} to {upper:,.0f}{unit})"


def _count(count: int, one: str, many: str) -> str:
    return f"{count or 'No'} {many if count > 1 else one}"
