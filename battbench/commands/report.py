"""`battbench report`: the answers that a test lab needs every week."""

from collections.abc import Sequence
from pathlib import Path

from battbench.base.files import atomic_path, to_json, write_text
from battbench.base.progress import console
from battbench.commands.forecasting import (
    add_model_flags,
    keep_apart_from_data,
    model_from_flags,
    title_of,
)
from battbench.commands.reading import Parser, add_reading_flags, read_from_flags
from battbench.data.cyclers.names import printable
from battbench.data.cyclers.settings import FILE_NAME
from battbench.errors import UserError
from battbench.questions.changes import read_report
from battbench.questions.report import check_spec, report
from battbench.reports.report_summary import print_report


def main(arguments: Sequence[str]) -> int:
    chosen = _parser().parse_args(arguments)
    check_spec(chosen.spec)
    outputs = [path for path in (chosen.html, chosen.xlsx) if path]
    files = [*outputs, *([chosen.since] if chosen.since else [])]
    if len({path.resolve() for path in files}) < len(files):
        raise UserError("--html, --xlsx and --since each need a file of their own.")
    keep_apart_from_data(Path(chosen.path), outputs)
    since = read_report(chosen.since) if chosen.since else None
    model = model_from_flags(chosen)

    title = chosen.title or title_of(chosen.path)
    reading = read_from_flags(chosen)
    saved = {"by": ", ".join(reading.settings.by), "spec": reading.settings.spec}
    if used := [f"{key}: {own}" for key, own in saved.items() if own and not getattr(chosen, key)]:
        console.print(printable(f"Note: From {FILE_NAME}: {'; '.join(used)}."))
    answers = report(
        reading, chosen.by, chosen.spec, since, model=model, level=chosen.level, title=title
    )
    if chosen.html:
        from battbench.reports.report_page import render_report

        write_text(chosen.html, render_report(answers))
    if chosen.xlsx:
        from battbench.reports.workbook import workbook_bytes

        content = workbook_bytes(answers.tables())
        with atomic_path(chosen.xlsx) as scratch:
            scratch.write_bytes(content)
    if chosen.json:
        print(to_json(answers.to_dict()), end="")
    else:
        print_report(answers)
    return 0


def _parser() -> Parser:
    parser = Parser(
        prog="battbench report",
        description="Report on a test, whether its cells have ended or not: when channels come "
        "free, which group lasts longer, whether it will pass, and what has happened.",
    )
    add_reading_flags(parser)
    parser.add_argument(
        "--by",
        action="append",
        metavar="COLUMN",
        help="compare the groups of this column of the cell table, or of two (default: group)",
    )
    parser.add_argument(
        "--spec",
        type=float,
        metavar="CYCLES",
        help="the life that nine cells in ten should reach; in days for a storage test",
    )
    parser.add_argument(
        "--since", type=Path, metavar="OLD.json", help="an earlier --json, to tell what has changed"
    )
    add_model_flags(parser, default="general")
    parser.add_argument("--title", metavar="TEXT", help="default: the name of PATH")
    parser.add_argument("--json", action="store_true", help="print JSON alone")
    parser.add_argument("--html", type=Path, metavar="FILE", help="save one page, with plots")
    parser.add_argument("--xlsx", type=Path, metavar="FILE", help="save the tables as a workbook")
    return parser
