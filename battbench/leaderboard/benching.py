"""`bench`: any model on all that a board asks, into a folder of the user's."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from battbench.base.progress import console
from battbench.errors import MismatchError, UserError, check_count
from battbench.leaderboard.admission import OtherWorkError
from battbench.leaderboard.boards import Board, load_board
from battbench.leaderboard.comparing import compared
from battbench.leaderboard.comparison import Comparison
from battbench.leaderboard.contenders import benched
from battbench.leaderboard.entering import Entrant
from battbench.leaderboard.jobs import Job, forget_cells
from battbench.leaderboard.results import shipped_results
from battbench.leaderboard.running import run_due
from battbench.models.conditions.base import ConditionModel
from battbench.runs.composition import for_hydra, quoted
from battbench.runs.launching import check_launcher, is_for_launcher, on_cores
from battbench.training.method import Method

RUNS = "runs"


class FailedRowsError(UserError):
    """Some rows did not finish. `by_user` is false if a model's code raised."""

    by_user = True


def bench(
    model: str | Method | ConditionModel,
    board: str,
    output: str | Path,
    *,
    config_dir: str | Path | None = None,
    name: str = "",
    data: str | Sequence[str] = (),
    transfer: bool = False,
    jobs: int = 1,
    force: bool = False,
    **overrides: Any,
) -> Comparison:
    """Run a model on a board, as `battbench bench` does, and compare it with the leader.

    Args:
        model: a model's name, a `Method` or a `ConditionModel`. An object's rows are always run.
        output: the folder for its rows. Those that are there and up to date are kept.
        config_dir: a folder with your models, data sets and boards, as for `--config-dir`.
        name: what to call its rows.
        data: run only these of the board's data sets.
        transfer: pretrain a network on the other labs, and fine-tune it in each fold.
        jobs: how many rows to run at once.
        force: run rows that are up to date too.
        overrides: config keys, as in `seeds=[0, 1]`, or `tune="equal"` for the boards' budget.
    """
    sets = [data] if isinstance(data, str) else data
    words = list(_as_words(overrides))
    entrant = Entrant(model, words, name, sets, transfer)
    return run_entrant(entrant, load_board(board, config_dir), Path(output), jobs, force)


def run_entrant(
    entrant: Entrant, board: Board, output: Path, jobs: int = 1, force: bool = False
) -> Comparison:
    """Nothing is written until all that can be refused has been checked."""
    check_count("--jobs", jobs)
    output = output.expanduser()
    if output.resolve().is_relative_to(shipped_results().resolve()):
        raise UserError(f"{output} holds the boards' own rows. Choose another --output.")
    words = list(map(for_hydra, entrant.overrides))
    launcher = [*on_cores(jobs), *filter(is_for_launcher, words)]
    if launcher:
        check_launcher(launcher)
    forget_cells()
    own = [word for word in words if not is_for_launcher(word)]
    planned = replace(entrant, overrides=own).jobs(board)
    _tell_of_unfed(planned, board)

    outcomes = run_due(planned, output, launcher, force, output / RUNS)
    if failed := [outcome for outcome in outcomes if outcome.failed]:
        error = FailedRowsError(
            f"{len(failed)} of {len(planned)} rows failed. The others are kept, and the same "
            f"command goes on from them.\n{failed[0].row} {failed[0].text}"
        )
        error.by_user = all(outcome.by_user for outcome in failed)
        raise error
    sets = [job.row.data for job in planned]
    contenders = benched(board, output, planned[0].row.entry, sets)
    try:
        return compared(board, contenders)
    except OtherWorkError as difference:
        console.print(f"Warning: the rows are stored, and are shown alone. {difference}")
        return compared(board, contenders, alone=True)


def _tell_of_unfed(jobs: Sequence[Job], board: Board) -> None:
    reasons = [
        f"{job.row.data}: {job.provenance['unfed']}" for job in jobs if "unfed" in job.provenance
    ]
    entry, listed = jobs[0].row.entry, "\n".join(reasons)
    if len(reasons) == len(jobs):
        raise MismatchError(f"The board {board.name} cannot feed {entry}.\n{listed}")
    if reasons:
        console.print(f"{len(reasons)} of {len(jobs)} data sets cannot feed {entry}.\n{listed}")


def _as_words(overrides: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Python's overrides as Hydra's. One inside a section may add a key, as in `battbench.run`."""
    for key, value in overrides.items():
        if isinstance(value, Mapping):
            yield from _as_words(value, f"{prefix}{key}.")
        else:
            name = f"{prefix}{key}"
            adds = name.startswith(("model.", "input.", "target.", "search.", "logger."))
            yield f"{'++' * adds}{name}={_as_text(name, value)}"


def _as_text(key: str, value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{','.join(_as_text(key, one) for one in value)}]"
    if isinstance(value, str | Path):
        return str(value) if str(value).isidentifier() else quoted(str(value))
    if value is None or isinstance(value, int | float):
        return json.dumps(value)
    raise UserError(f"{key} must be a number, text or a list. Set an object on a Method.")
