"""`battbench leaderboard`: rebuild the tables, check them, or run the rows behind them."""

from collections.abc import Sequence
from pathlib import Path

from battbench.base.cache import PACKAGE_DIR
from battbench.base.files import copy_folder
from battbench.base.progress import console
from battbench.commands.reading import Parser
from battbench.errors import UserError, check_count, unknown_name
from battbench.leaderboard.boards import Board, Row, load_boards
from battbench.leaderboard.results import shipped_results
from battbench.runs import catalog
from battbench.runs.launching import on_cores


def main(arguments: Sequence[str]) -> int:
    parser = Parser(
        prog="battbench leaderboard", description="Rebuild the tables from the predictions."
    )
    parser.add_argument(
        "--run", action="store_true", help="first compute rows that are missing or stale"
    )
    parser.add_argument(
        "--check", action="store_true", help="write nothing; fail if a table differs"
    )
    parser.add_argument("--board", help="with --run, only this board's rows")
    parser.add_argument("--model", help="with --run, only this model's rows")
    parser.add_argument(
        "--force", action="store_true", help="with --run, rows that are up to date too"
    )
    parser.add_argument("--jobs", type=int, default=2, help="rows to run at once (default: 2)")
    parser.add_argument(
        "--folder", type=Path, help="default: the checkout's benchmarks/, or ./benchmarks"
    )
    chosen = parser.parse_args(arguments)
    if not chosen.run and (chosen.board or chosen.model or chosen.force):
        raise UserError("--board, --model and --force choose what to run: add --run.")
    check_count("--jobs", chosen.jobs)

    checkout = PACKAGE_DIR.parent / "benchmarks"
    folder = chosen.folder or (
        checkout if shipped_results().parent == checkout else Path("benchmarks")
    )
    results = folder / "results"
    board_pages = (f"boards/{name}.md" for name in catalog.built_in("board"))
    for page in (folder / name for name in ("README.md", "papers.md", *board_pages)):
        if page.exists() and b"Written by `battbench leaderboard`" not in page.read_bytes():
            raise UserError(
                f"{page} is not the leaderboard's, and would be replaced. Use --folder."
            )
    boards, failed = load_boards(), []
    if chosen.run:
        from battbench.leaderboard.jobs import job_of
        from battbench.leaderboard.running import run_due

        jobs = list(map(job_of, _chosen_rows(boards, chosen.board, chosen.model)))
    # Only now, so that a refusal leaves nothing behind.
    if not results.exists() and shipped_results().exists() and not chosen.check:
        copy_folder(shipped_results(), results)
    if chosen.run:
        outcomes = run_due(jobs, results, on_cores(chosen.jobs), chosen.force)
        failed = [outcome.row for outcome in outcomes if outcome.failed]

    from battbench.leaderboard.publishing import outdated, publish

    if failed:
        console.print(f"These rows failed: {', '.join(failed)}")
    if not chosen.check:
        false_findings = publish(boards, folder)
        print(f"The tables in {folder} match the predictions.")
        if false_findings:
            console.print("\n".join(false_findings))
            return 1
    elif problems := outdated(boards, folder):
        console.print("\n".join(problems))
        return 1
    else:
        print("Every table matches the predictions.")
    return 1 if failed else 0


def _chosen_rows(boards: Sequence[Board], board: str | None, model: str | None) -> list[Row]:
    cure = "`battbench bench MODEL --board NAME --output DIR` runs any model on any board."
    rows = [row for own in boards for row in own.rows]
    for group, name in (("board", board), ("model", model)):
        known = {*catalog.built_in(group), *(getattr(row, group) for row in rows)}
        if name and name not in known:
            raise UserError(f"{unknown_name(group, name, known)}\n{cure}")
        rows = [row for row in rows if not name or getattr(row, group) == name]
    if not rows:
        raise UserError(f"The board {board} has no row of {model}.\n{cure}")
    return rows
