"""`battbench score`: where another tool's predictions would stand on a board."""

from collections.abc import Sequence
from pathlib import Path

from battbench.base.files import to_json
from battbench.base.progress import console
from battbench.commands.reading import Parser
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.standings import METRICS
from battbench.leaderboard.submission import judge
from battbench.reports.terminal import fixed, print_table


def main(arguments: Sequence[str]) -> int:
    parser = Parser(prog="battbench score", description="Rank predictions on a board, by RMSE.")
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
        lines = {part: verdict.line(part) for part in verdict.standings}
        content = {
            part: {
                "n": len(line.samples),
                **line.scores,
                "rank": line.rank,
                "with_leader": line.with_leader,
            }
            for part, line in lines.items()
        }
        print(to_json(content), end="")
        return 0
    for part, others in verdict.standings.items():
        print(f"{board.name}, {part}: {len(others[0].samples)} samples of {board.output}")
        rows = [
            [
                str(line.rank) + " ~" * line.with_leader,
                line.model,
                *(fixed(line.scores[m]) for m in METRICS),
            ]
            for line in others
        ]
        print_table(["rank", "model", "RMSE", "MAE", "MAPE %"], rows, text_columns=2)
    print("~ cannot be told from the leader: the 95% interval of the paired difference holds 0.")
    return 0
