"""Finds the rows that are missing or stale, and runs them here or through a launcher."""

import io
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console

from battbench.base.cache import digest
from battbench.base.progress import console
from battbench.errors import UserError
from battbench.leaderboard.boards import Row
from battbench.leaderboard.clusters import store_cells
from battbench.leaderboard.jobs import DECIDING, Job, cells_of, job_of, row_config
from battbench.leaderboard.results import read_provenance
from battbench.leaderboard.worker import Outcome, run_jobs
from battbench.runs.launching import launch, on_cores

__all__ = ["row_config", "run_due", "run_rows"]

_SHARING_FITS = ("observe", "faded", "cut", "references")
"""Rows that differ in these alone run in one process, where a forecaster is fitted once."""


def run_rows(rows: Sequence[Row], results: Path, jobs: int = 1, force: bool = False) -> list[str]:
    """Bring the rows up to date, and return the names of those that failed."""
    outcomes = run_due(list(map(job_of, rows)), results, on_cores(jobs), force)
    return [outcome.row for outcome in outcomes if outcome.failed]


def run_due(
    jobs: Sequence[Job],
    results: Path,
    launcher: Sequence[str] = (),
    force: bool = False,
    runs: Path | None = None,
) -> list[Outcome]:
    """Run the jobs whose rows are not up to date.

    Args:
        launcher: Hydra's overrides for one. Without any, the jobs run in this process.
        runs: where to keep each row's run folder, and the launcher's logs.
    """
    for job in {(job.row.board, job.row.data): job for job in jobs}.values():
        if not job.row.experiments:  # Such a row lists its conditions itself.
            store_cells(results, job.row, cells_of(job.config), job.config["observe"] == "running")
    due = [job for job in jobs if force or not _is_stored(job, results)]
    console.print(f"{len(jobs) - len(due)} rows are up to date, and {len(due)} are to run.")
    by_fit = defaultdict(list)
    for job in due:
        by_fit[_fit_key(job.config)].append(job)
    in_order = [job.row.name for group in by_fit.values() for job in group]
    places = {name: f"[{place}/{len(due)}]" for place, name in enumerate(in_order, start=1)}

    work = _run_in_worker if launcher else _run_and_report
    tasks = [partial(work, group, results, runs, places) for group in by_fit.values()]
    if launcher and tasks:
        if runs:
            console.print(f"The launcher has {len(tasks)} jobs, and its files in {runs}/launcher.")
        with tempfile.TemporaryDirectory() as scratch:
            groups = launch(tasks, launcher, runs / "launcher" if runs else Path(scratch))
    else:
        groups = [task() for task in tasks]
    outcomes = [outcome for group in groups for outcome in group]
    # Raised at the end, since a killed worker would leave half a file.
    if disk_faults := [outcome.text for outcome in outcomes if outcome.by_disk]:
        raise UserError(disk_faults[0])
    return outcomes


def _run_and_report(
    jobs: Sequence[Job],
    results: Path,
    runs: Path | None,
    places: Mapping[str, str],
    terminal: Console = console,
) -> list[Outcome]:
    outcomes = []
    for outcome in run_jobs(jobs, results, runs):
        outcomes.append(outcome)
        if not outcome.by_disk:
            terminal.print(f"{places[outcome.row]} {outcome.row}: {outcome.text}")
    return outcomes


def _run_in_worker(
    jobs: Sequence[Job], results: Path, runs: Path | None, places: Mapping[str, str]
) -> list[Outcome]:
    """The progress bars of several workers would overwrite each other, so only outcomes show."""
    terminal = Console(file=console.file, highlight=False, markup=False, soft_wrap=True)
    with redirect_stdout(sys.stderr), redirect_stderr(io.StringIO()):
        return _run_and_report(jobs, results, runs, places, terminal)


def _is_stored(job: Job, results: Path) -> bool:
    stored = read_provenance(results, job.row)
    is_whole = "unfed" in stored or (results / f"{job.row.name}.csv").exists()
    return is_whole and all(stored.get(fact) == job.provenance.get(fact) for fact in DECIDING)


def _fit_key(config: Mapping[str, Any]) -> str:
    return digest({key: value for key, value in config.items() if key not in _SHARING_FITS})
