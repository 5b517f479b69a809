"""`battbench export`: a board's cells and split, for another tool to work on."""

from collections.abc import Sequence
from pathlib import Path

from battbench.base.tables import to_csv, write_csv
from battbench.commands import user_configs
from battbench.commands.reading import Parser
from battbench.leaderboard.boards import load_board
from battbench.leaderboard.results import results_of
from battbench.leaderboard.submission import export_split


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench export",
        description="List each fold's training cells and their lives, and what to predict.",
    )
    parser.add_argument("--board", required=True, metavar="NAME")
    parser.add_argument("--output", type=Path, metavar="FILE", help="default: standard output")
    parser.add_argument(
        "--capacities",
        action="store_true",
        help="list the cells' cleaned capacity records instead, downloading them if need be",
    )
    user_configs.add_config_dir_flag(parser)
    chosen = parser.parse_args(arguments)
    board = load_board(chosen.board, chosen.config_dir)
    if chosen.capacities:
        from battbench.leaderboard.capacities import capacity_records

        table = capacity_records(board)
    else:
        table = export_split(board, results_of(board))
    if chosen.output:
        write_csv(chosen.output, table)
    else:
        print(to_csv(table), end="")
    return 0
