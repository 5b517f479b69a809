"""`battbench bench`: run any model on all that a board asks."""

import shlex
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from battbench.base.files import to_json
from battbench.base.progress import console
from battbench.commands import user_configs
from battbench.commands.compare import print_comparison
from battbench.commands.garbage import importing
from battbench.commands.reading import Parser
from battbench.leaderboard.boards import load_board


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench bench",
        description="Run a model on every data set and fold of a board. Started again, it goes on "
        "from where it stopped.",
    )
    user_configs.add_model_arguments(parser, "seeds=[0,1] or hydra/launcher=submitit_slurm")
    parser.add_argument("--board", required=True, metavar="NAME")
    parser.add_argument("--output", required=True, type=Path, metavar="DIR", help="for its rows")
    parser.add_argument("--name", default="", help="of its rows (default: the model's)")
    parser.add_argument(
        "--data", action="append", default=[], help="only this data set; may be repeated"
    )
    parser.add_argument("--tune", action="store_true", help="search with the boards' budget")
    parser.add_argument(
        "--transfer", action="store_true", help="pretrain on the other labs, then fine-tune"
    )
    parser.add_argument("--jobs", type=int, default=1, help="rows to run at once (default: 1)")
    parser.add_argument("--force", action="store_true", help="run rows that are up to date too")
    parser.add_argument("--json", action="store_true", help="print JSON alone, as compare does")
    chosen = parser.parse_intermixed_args(arguments)
    user_configs.warn_of_ignored(chosen.config_dir)
    board = load_board(chosen.board, chosen.config_dir)

    with importing():
        from battbench.leaderboard.benching import FailedRowsError, run_entrant
        from battbench.leaderboard.entering import Entrant

    overrides = ["tune=equal"] * chosen.tune + chosen.overrides
    entrant = Entrant(chosen.model, overrides, chosen.name, chosen.data, chosen.transfer)
    try:
        # A model or a launcher may print, and the output is for the table or the JSON alone.
        with redirect_stdout(sys.stderr):
            comparison = run_entrant(entrant, board, chosen.output, chosen.jobs, chosen.force)
    except FailedRowsError as error:
        if error.by_user:
            raise
        console.print(f"Error: {error}")
        return 1
    if chosen.json:
        print(to_json(comparison.to_dict()), end="")
        return 0
    print_comparison(comparison)
    compare = ["battbench", "compare", str(chosen.output), "--board", board.name]
    compare += ["--config-dir", str(chosen.config_dir)] if chosen.config_dir else []
    print(f"For a paper's table and figures: {shlex.join(compare)} --output paper")
    return 0
