"""`battbench whatif`: the life at conditions that were not tested."""

import re
from collections.abc import Sequence
from pathlib import Path

from battbench.base.files import to_json, write_text
from battbench.base.tables import failure_rows
from battbench.commands.forecasting import keep_apart_from_data
from battbench.commands.reading import Parser, add_reading_flags, read_from_flags
from battbench.errors import UserError
from battbench.models.distribution import LEVEL, check_level
from battbench.questions.whatif import whatif
from battbench.reports.whatif_summary import print_whatif


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench whatif",
        description="Learn from one kind of cell tested at several conditions, ended or not, and "
        "give the life at others. Conditions are the columns of the cell table.",
    )
    add_reading_flags(parser)
    parser.add_argument(
        "--at",
        action="append",
        default=[],
        metavar="NAME=VALUE,...",
        help="such as temperature_c=25,charge_c=0.5; may be repeated",
    )
    parser.add_argument(
        "--factors",
        metavar="NAME,...",
        help="the columns that were set for the test (default: the set points that vary, and "
        "any column named in --at)",
    )
    parser.add_argument(
        "--level",
        type=float,
        default=LEVEL,
        metavar="SHARE",
        help=f"the share of median lives that an interval should hold (default: {LEVEL})",
    )
    parser.add_argument(
        "--no-leave-out",
        action="store_true",
        help="do not predict each tested condition from the others, which takes most of the time",
    )
    parser.add_argument("--json", action="store_true", help="print JSON alone")
    parser.add_argument("--html", type=Path, metavar="FILE", help="save one page, with plots")
    chosen = parser.parse_args(arguments)
    check_level(chosen.level)
    at = list(map(condition, chosen.at))
    factors = chosen.factors and [name.strip() for name in chosen.factors.split(",")]
    keep_apart_from_data(Path(chosen.path), [chosen.html] if chosen.html else [])

    reading = read_from_flags(chosen)
    result = whatif(
        reading.cells, at, level=chosen.level, factors=factors, leave_out=not chosen.no_leave_out
    )
    if chosen.html:
        from battbench.reports.whatif_page import render_whatif

        write_text(chosen.html, render_whatif(result, reading.failed))
    if chosen.json:
        print(to_json(result.to_dict() | {"failed": failure_rows(reading.failed)}), end="")
    else:
        print_whatif(result)
    return 0


def condition(text: str) -> dict[str, str]:
    """A comma parts two factors only before a `NAME=`, so a name's level may hold one."""
    at = {}
    for pair in re.split(r",(?=[^,=]*=)", text.rstrip(", ")):
        name, _, value = (part.strip() for part in pair.partition("="))
        if not name or not value:
            raise UserError(f"--at takes NAME=VALUE,..., such as temperature_c=25, not {text!r}.")
        if name in at:
            raise UserError(f"--at {text} gives {name} twice. Repeat --at for another condition.")
        at[name] = value
    return at
