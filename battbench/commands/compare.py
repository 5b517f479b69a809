"""`battbench compare`: methods side by side on a board, and the table and figures of a paper."""

from collections.abc import Sequence
from pathlib import Path

from battbench.base.files import to_json
from battbench.base.progress import console
from battbench.commands import user_configs
from battbench.commands.reading import Parser
from battbench.data.cyclers.names import printable
from battbench.leaderboard.comparing import LEVEL, compare
from battbench.leaderboard.comparison import FILES, Comparison
from battbench.reports.terminal import print_table

_HELP = {
    "latex": "the table, for booktabs",
    "markdown": "the table",
    "csv": "the table, unrounded",
    "plot": "the errors with their intervals: .pdf, .svg, .eps or .png",
    "parity": "predicted against true, in the same formats",
    "methods": "a paragraph on the method",
    "bibtex": "the references of the data and the methods",
}


def main(arguments: Sequence[str]) -> int:
    parser = Parser(prog="battbench compare", description="Compare methods on a board.")
    parser.add_argument(
        "rows",
        nargs="+",
        metavar="ROW",
        help="a folder of bench, a run's folder, a CSV file of predictions, or the name of a row "
        "of the board. NAME=ROW renames it",
    )
    parser.add_argument("--board", required=True, metavar="NAME")
    parser.add_argument(
        "--against",
        metavar="ROW",
        help="take ratios to this row (default: the last, or the leader if there is only one)",
    )
    parser.add_argument("--part", action="append", default=[], help="only this; may be repeated")
    parser.add_argument(
        "--level", type=float, default=LEVEL, help=f"of the intervals (default: {LEVEL})"
    )
    user_configs.add_config_dir_flag(parser)
    parser.add_argument("--json", action="store_true", help="print JSON alone")
    files = parser.add_argument_group("files to write")
    files.add_argument("--output", type=Path, metavar="DIR", help="all of those below")
    for kind in FILES:
        files.add_argument(f"--{kind}", type=Path, metavar="FILE", help=_HELP[kind])
    chosen = parser.parse_intermixed_args(arguments)

    comparison = compare(
        chosen.rows,
        chosen.board,
        against=chosen.against,
        parts=chosen.part,
        level=chosen.level,
        config_dir=chosen.config_dir,
    )
    written = comparison.write(chosen.output, **{kind: getattr(chosen, kind) for kind in FILES})
    if chosen.json:
        print(to_json(comparison.to_dict()), end="")
    else:
        print_comparison(comparison)
    for path in written:
        console.print(f"Wrote {path}")
    return 0


def print_comparison(comparison: Comparison) -> None:
    caption, headers, blocks = comparison.as_text()
    rows = [
        [part if place == 0 else "", *map(printable, row)]
        for part, own in blocks.items()
        for place, row in enumerate(own)
    ]
    print(printable(caption))
    print_table(["part", *headers], rows, text_columns=2)
    for note in comparison.notes:
        print(printable(note))
