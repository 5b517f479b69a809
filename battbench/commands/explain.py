"""`battbench explain`: why a run's model says what it does."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from battbench.commands.reading import Parser
from battbench.data.cyclers.names import printable
from battbench.reports.terminal import fixed, print_table

if TYPE_CHECKING:
    from battbench.explain.windows import Windows


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench explain",
        description="Write explanation.html into a run's folder: why its model says what it does.",
    )
    parser.add_argument("folder", type=Path, metavar="RUN_FOLDER", help="of a finished run")
    parser.add_argument(
        "--cell",
        action="append",
        default=[],
        metavar="NAME",
        help="show this cell even if the page has no room for all; may be repeated",
    )
    parser.add_argument(
        "--cycle",
        type=int,
        metavar="N",
        help="for a run with observe=all, the cycle at which to explain (default: 100)",
    )
    parser.add_argument(
        "--trust-code", action="store_true", help="allow classes from outside battbench"
    )
    chosen = parser.parse_args(arguments)

    from battbench.explain.saved_run import PAGE, explain_run

    explanation = explain_run(
        chosen.folder, include=chosen.cell, cycle=chosen.cycle, trust_code=chosen.trust_code
    )
    attributor, cells = explanation.attributor, explanation.cells
    kind = "SIMULATED cells" if explanation.simulated else "cells"
    print(
        f"{printable(attributor.ensemble.method.name)}: {attributor.name} for {len(cells)} of "
        f"{explanation.predicted_cells} {kind}. They add up to the predicted life to within "
        f"{max(abs(one.remainder) for one in cells):.1f} cycles."
    )
    if explanation.windows:
        _print_windows(explanation.windows)
    for warning in explanation.warnings:
        print(f"Warning: {printable(warning)}", file=sys.stderr)
    print(f"Explanation: {chosen.folder / PAGE}")
    return 0


def _print_windows(windows: "Windows") -> None:
    seeds = len(windows.seeds)
    rows = [
        [
            f"{source}: {window.name}",
            f"{window.low:.2f}-{window.high:.2f}",
            f"{window.seeds} of {seeds}",
            fixed(window.seeds_by_chance),
        ]
        for source, found in (("this run", windows.top), ("thesis, quoted", windows.quoted))
        for window in found
    ]
    print_table(["window", printable(windows.axis.label), "seeds that agree", "by chance"], rows)
    if seeds > 1:
        print(f"Two seeds' weights correlate at {fixed(windows.seed_correlation, 2)} on average.")
