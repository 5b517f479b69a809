"""What `battbench report` prints."""

from collections.abc import Callable, Mapping
from typing import Any

from battbench.base.tables import records
from battbench.data.cyclers.names import printable
from battbench.questions.report import Report
from battbench.reports.pages import bounds, day, ratio, share, whole
from battbench.reports.terminal import print_table

_MOST_COMPARISONS, _MOST_CHANGES = 15, 10


def print_report(report: Report) -> None:
    print(printable(f"{report.title}, {report.made_on}\n"))
    for sentence in report.summary:
        print(printable(sentence))
    _print_groups(report)
    if 0 < len(report.comparisons) <= _MOST_COMPARISONS:
        _print_comparisons(report)
    if report.changes is not None:
        for text in report.changes["text"].head(_MOST_CHANGES):
            print(printable(text))
        if (more := len(report.changes) - _MOST_CHANGES) > 0:
            print(f"And {more} more.")
    for note in report.notes:
        if note not in report.summary:
            print(printable(note))
    if report.spec:
        print("A group passes when its B10 does: the life by which one cell in ten has ended.")
    if report.comparisons["ratio_lower"].notna().any():
        print("A ratio's interval is widened for the number of comparisons, and for asking weekly.")
    print(
        f"Figures in brackets are {100 * report.level:g}% intervals. --html and --xlsx have every "
        "comparison, cell, date and event."
    )


def _print_groups(report: Report) -> None:
    headers = ["group", "cells", "ended", "median life", "B10"]
    headers += [f"reach {whole(report.spec)}", "passes?"] if report.spec else []
    is_mixed, rows = report.groups["measure"].nunique() > 1, []
    for row in records(report.groups):
        texts = [printable(row["name"]), str(row["cells"]), str(row["ended"])]
        texts += [_figure(row, "median_life", whole), _figure(row, "b10", whole)]
        texts += [_figure(row, "share_meeting_spec", share), row["passes"] or "-"]
        rows.append(texts[: len(headers)] + [row["measure"]] * is_mixed)
    print_table(headers + ["life counts"] * is_mixed, rows)


def _print_comparisons(report: Report) -> None:
    rows = []
    for row in records(report.comparisons):
        longer = "A" if row["longer"] == row["a"] else "B"
        verdict = f"{longer} lasts longer" if row["longer"] else row["verdict"]
        again = whole(row["ask_again_cycle"]) if row["ask_again_cycle"] else "-"
        again += f" ({day(row['ask_again_date'])})" if row["ask_again_date"] else ""
        names = printable(row["a"]), printable(row["b"])
        rows.append([*names, verdict, _figure(row, "ratio", ratio), again])
    print_table(["A", "B", "verdict", "life of A over B", "ask again at"], rows, text_columns=3)


def _figure(row: Mapping[str, Any], name: str, form: Callable[[Any], str]) -> str:
    value, lower, upper = (form(row[name + end]) for end in ("", "_lower", "_upper"))
    told = value if value == lower == upper else f"{value} {bounds(lower, upper)}"
    return told.strip().replace("–", "-")
