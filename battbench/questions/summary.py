"""The few sentences with which a report opens."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from battbench.cell import AXES
from battbench.errors import name_some
from battbench.models.distribution import LEVEL
from battbench.questions.comparisons import DIFFER, NO_CLEAR_DIFFERENCE, TOO_EARLY, TOO_FEW_CELLS
from battbench.questions.grouping import unit_of, with_its_column
from battbench.questions.wording import never_all_or_none

if TYPE_CHECKING:
    from battbench.questions.report import Report

_MOST_TOLD = 3
"""With more groups or comparisons than this, they are counted, and the tables have the rest."""
_MOST_MEASURES = 2
_TEMPERATURE = re.compile(r"(?P<second> / )?\btemperature_c (?P<degrees>-?[0-9.]+)(?= |$)")
_CAVEATS = (
    *("ended_at_event", "no_such_column", "mixed_axes", "waits_for_stalled_cells"),
    *("confounded", "not_replicates", "simulated"),
)
_PASSES = {
    "yes": "Yes for",
    "no": "No for",
    "too early": "Too early to tell for",
    "too few cells": "Too few cells to tell for",
}
_VERDICTS = {
    DIFFER: ("shows which lasts longer", "show which lasts longer"),
    NO_CLEAR_DIFFERENCE: ("shows no clear difference", "show no clear difference"),
    TOO_EARLY: ("is too early to call", "are too early to call"),
    TOO_FEW_CELLS: ("has too few cells", "have too few cells"),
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
    elif ended:
        yield f"{ended} of {len(cells)} cells {'have' if ended > 1 else 'has'} ended."
    else:
        yield f"None of {len(cells)} cells has ended, so every life here is a forecast."


def _lives(report: "Report") -> Iterator[str]:
    groups = report.groups.dropna(subset="median_life").sort_values("median_life")
    if len(report.group_of) == 1:
        one = report.forecasts[0]
        life = f"{one.cycle_life:,.0f} {AXES[report.axis]}"
        forecast = f"It is forecast to last {life}{_bounds(one.lower, one.upper)}."
        yield f"It lasted {life}." if one.reached_end_of_life else forecast
    elif groups["measure"].nunique() <= _MOST_MEASURES:
        for measure, own in groups.groupby("measure"):
            yield _medians(report, list(own.itertuples()), unit_of(str(measure)))


def _medians(report: "Report", rows: list[Any], unit: str) -> str:
    """`rows` are groups of one measure, the shortest-lived first."""
    if len(report.groups) == 1:
        return f"The median life is {_median(rows[0], unit)}."
    lives = [f"{_median(row, unit)} for {_named(report, row.name)}" for row in rows]
    if len(rows) <= _MOST_TOLD:
        return f"The median life is {'; '.join(lives[::-1])}."
    return f"The longest median life is {lives[-1]}. The shortest is {lives[0]}."


def _comparisons(report: "Report") -> Iterator[str]:
    table = report.comparisons
    if len(table) <= _MOST_TOLD:
        yield from (_compared(report, row) for row in table.itertuples())
        return
    means = table[~table["a"].isin(report.groups["name"])]
    if are_means_told := 0 < len(means) <= _MOST_TOLD:
        yield from (_compared(report, row) for row in means.itertuples())
    counts = table["verdict"].value_counts()
    told = [_count(counts[one], *words) for one, words in _VERDICTS.items() if one in counts]
    yield f"Of {len(table):,} comparisons, {_listed(told)}."
    clear = table[table["verdict"] == DIFFER]
    if not (are_means_told and (means["verdict"] == DIFFER).any()):
        least_gap = np.maximum(clear["ratio_lower"], 1 / clear["ratio_upper"])
        for row in clear.loc[least_gap.nlargest(1).index].itertuples():
            yield f"The clearest: {_compared(report, row)}"


def _compared(report: "Report", row: Any) -> str:
    a, b, over = row.a, row.b, ""
    if row.a not in set(report.groups["name"]):
        (other,) = (factor for factor in report.by if factor != row.factor)
        filler = f" / any {other}" if row.factor == report.by[0] else f"any {other} / "
        a, b, over = a.replace(filler, ""), b.replace(filler, ""), f", on average over {other}"
    a, b = _named(report, a), _named(report, b)
    ratio, lower, upper = row.ratio, row.ratio_lower, row.ratio_upper
    if row.verdict == DIFFER:
        if row.longer == row.b:
            a, b, ratio, lower, upper = b, a, 1 / ratio, 1 / upper, 1 / lower
        times = f"{ratio:.2f} times as long ({lower:.2f} to {upper:.2f})"
        return f"{a} lasts longer than {b}{over}: {times}."
    if row.verdict == NO_CLEAR_DIFFERENCE:
        return (
            f"There is no clear difference between {a} and {b}{over}: the first lasts {lower:.2f} "
            f"to {upper:.2f} times as long."
        )
    if row.verdict != TOO_EARLY:
        return f"There are too few cells to compare {a} with {b}."
    sentence = f"It is too early to tell whether {a} or {b} lasts longer{over}."
    if np.isnan(lower):
        return sentence
    date = f", about {row.ask_again_date}" if row.ask_again_date else ""
    step = "day" if unit_of(row.measure) == AXES["days"] else "cycle"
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
    if not np.isnan(row.share_meeting_spec):
        shares = (getattr(row, f"share_meeting_spec{end}") for end in ("", "_lower", "_upper"))
        share, lower, upper = (never_all_or_none(f"{one:.0%}") for one in shares)
        answer += f": {share} are expected to" + f" ({lower} to {upper})" * (lower != upper)
    yield f"{asked} {answer}."


def _channels(report: "Report") -> Iterator[str]:
    table = report.schedule.table
    now, soon = (int((table["free"] == when).sum()) for when in ("now", "within two weeks"))
    running = table[table["status"] == "running"]
    if table["last_date"].notna().any() and len(running):
        is_old = report.schedule.today != report.made_on
        when = f"as of {report.schedule.today}, the files' last day" if is_old else "now"
        sentences = [f"{_count(now, 'channel is', 'channels are')} free {when}."]
        unknown = int(running["free"].isna().sum())
        if soon or not unknown:
            sentences.append(f"{soon or 'None'} should come free within two weeks.")
        if unknown:
            cells = _count(unknown, "running cell has", "running cells have")
            sentences.append(f"{cells} no end date to rely on.")
        yield " ".join(sentences)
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
    unlike = report.changes["text"][report.changes["kind"] == "not_comparable"]
    if told or unlike.empty:
        yield f"Since the last report, {_listed(told) or 'nothing of note has changed'}."
    if len(unlike):
        yield f"Not all can be compared with the last report. {unlike.iloc[0]}"


def _caveats(report: "Report") -> Iterator[str]:
    if doubted := [forecast.id for forecast in report.forecasts if forecast.trust == "no"]:
        lives = "life" if len(doubted) == 1 else "lives"
        yield f"Do not trust the {lives} of {name_some(doubted, _MOST_TOLD)}."
    trusts = [one.trust for one in report.forecasts if not one.reached_end_of_life]
    if 2 * (early := trusts.count("early")) > len(trusts):
        cells = _count(early, "cell has", "cells have")
        yield f"{cells} hardly faded yet, so go by the intervals, and not by the values."
    if report.level < LEVEL:
        yield (
            f"The intervals are of {100 * report.level:g}%, so a verdict is wrong more often than "
            f"at the usual {LEVEL:.0%}."
        )
    if report.failed:
        yield f"There is no answer for {name_some(report.failed, _MOST_TOLD)}."
    first = {note.code: note.text for note in report.notes[::-1]}
    yield from (first[code] for code in _CAVEATS if code in first)


def _named(report: "Report", group: str) -> str:
    """As it is said in a sentence: `A / temperature_c 45` is `A at 45 °C`."""
    name = with_its_column(report.by[0], group) if len(report.by) == 1 else group
    return _TEMPERATURE.sub(lambda at: f"{' at ' if at['second'] else ''}{at['degrees']} °C", name)


def _median(row: Any, unit: str) -> str:
    return f"{row.median_life:,.0f} {unit}{_bounds(row.median_life_lower, row.median_life_upper)}"


def _bounds(lower: float, upper: float) -> str:
    if np.isnan(upper):
        return "" if np.isnan(lower) else f" ({lower:,.0f} or more)"
    return f" ({lower:,.0f} to {upper:,.0f})"


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _count(count: int, one: str, many: str) -> str:
    return f"{count:,} {many if count > 1 else one}" if count else f"No {one}"
