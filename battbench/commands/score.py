"""`battbench score`: where another tool's predictions would stand on a board."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from battbench.base.files import to_json
from battbench.base.progress import console
from battbench.commands.reading import Parser
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import METRICS, Line
from battbench.leaderboard.submission import judge
from battbench.leaderboard.tables import caveat, extent
from battbench.reports.terminal import fixed, print_table

_HEADERS = ("rank", "model", "RMSE", "MAE", "MAPE %", "bias", "within 15%")


def main(arguments: Sequence[str]) -> int:
    parser = Parser(prog="battbench score", description="Rank predictions on a board.")
    parser.add_argument(
        "predictions", type=Path, help="a CSV file with the columns cell and prediction"
    )
    parser.add_argument("--board", required=True, metavar="NAME")
    parser.add_argument("--part", action="append", help="score only this part; may be repeated")
    parser.add_argument("--json", action="store_true", help="print JSON alone")
    chosen = parser.parse_args(arguments)
    board = load_board(chosen.board)
    verdict = judge(chosen.predictions, board, shipped_results(), chosen.part)
    for note in verdict.notes:
        console.print(note)
    if chosen.json:
        print(to_json({part: _facts(verdict.line(part)) for part in verdict.standings}), end="")
        return 0
    metric = board.metric.upper()
    for part, lines in verdict.standings.items():
        yours = verdict.line(part)
        print(f"{board.name}, {part}: {board.output} of {extent(yours)}")
        print_table([*_HEADERS, f"{metric}, 95%"], map(_texts, lines), text_columns=2)
        if own := yours.interval_scores:
            print(
                f"Your intervals hold {own['coverage']:.0%}, with a width of {own['width']:.0f} "
                f"and an interval score of {own['interval_score']:.0f}."
            )
        if note := caveat(yours):
            print(note)
    print(f"~ cannot be told from the leader: the 95% interval of the ratio of {metric}s holds 1.")
    return 0


def _facts(line: Line) -> dict[str, Any]:
    has_interval = line.score.has_interval
    return {
        "n": len(line.samples),
        **line.scores,
        **line.interval_scores,
        "ranked_by": line.metric,
        "rank": line.rank,
        "with_leader": line.with_leader,
        "resampled": line.unit,
        "clusters": line.cluster_count,
        "intervals": {name: line.interval(name) if has_interval else None for name in METRICS},
    } | ({"by_lab": line.lab_scores()} if line.by_lab else {})


def _texts(line: Line) -> list[str]:
    low, high = line.score.interval()
    return [
        str(line.rank) + " ~" * line.with_leader,
        line.model,
        *(fixed(line.scores[name]) for name in (*METRICS, "bias")),
        f"{line.scores['within_15_percent']:.0%}",
        f"{low:.0f} to {high:.0f}" if line.score.has_interval else "-",
    ]
