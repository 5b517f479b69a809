"""Finds the rows that are missing or stale, and hands them to worker processes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import joblib

from battbench.base.cache import digest
from battbench.base.progress import console
from battbench.data.provenance import data_digest
from battbench.errors import UserError
from battbench.leaderboard.boards import Row
from battbench.leaderboard.clusters import store_cells
from battbench.leaderboard.results import read_provenance
from battbench.leaderboard.staleness import row_digest
from battbench.leaderboard.worker import Job, cells_of, run_jobs
from battbench.runs import catalog

_SHARING_FITS = ("observe", "faded", "cut", "references")
"""Rows that differ in these alone run in one process, where a forecaster is fitted once."""


def row_config(row: Row) -> dict[str, Any]:
    return catalog.compose_command(row.overrides).config


def run_rows(rows: Sequence[Row], results: Path, jobs: int = 1, force: bool = False) -> list[str]:
    """Bring the rows up to date, and return the names of those that failed."""
    due = _due(rows, results, force)
    console.print(f"{len(rows) - len(due)} rows are up to date, and {len(due)} are to run.")
    groups = defaultdict(list)
    for job in due:
        groups[_fit_key(job.config)].append(job)

    pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    finished = pool(joblib.delayed(run_jobs)(group, results) for group in groups.values())
    failed, disk_faults = [], []
    for done, outcome in enumerate((one for group in finished for one in group), start=1):
        if outcome.by_disk:  # Raised at the end, since a killed worker would leave half a file.
            disk_faults.append(outcome.text)
            continue
        console.print(f"[{done}/{len(due)}] {outcome.row}: {outcome.text}")
        failed += [outcome.row] if outcome.failed else []
    if disk_faults:
        raise UserError(disk_faults[0])
    return failed


def _due(rows: Sequence[Row], results: Path, force: bool) -> list[Job]:
    due, data_digests = [], {}
    for row in rows:
        config = row_config(row)
        if (data := (row.board, row.data, str(config["data"]))) not in data_digests:
            cells = cells_of(config)
            if any(cell.simulated for cell in cells):
                raise UserError(
                    f"The board {row.board} names simulated cells, which no board takes."
                )
            data_digests[data] = data_digest(cells)
            store_cells(results, row, cells)
        facts = {"row_digest": row_digest(config), "data_digest": data_digests[data]}
        facts["command"] = row.command
        if force or not facts.items() <= read_provenance(results, row).items():
            settings = {"seeds": config["seeds"], "tuning_trials": config["tune"]["trials"]}
            due.append(Job(row, config, facts | settings))
    return due


def _fit_key(config: Mapping[str, Any]) -> str:
    return digest({key: value for key, value in config.items() if key not in _SHARING_FITS})
