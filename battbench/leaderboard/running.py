"""Runs the rows that are missing or stale, each by its recorded command in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf

from battbench.base.progress import console
from battbench.data.provenance import data_digest
from battbench.data.sets.catalogue import load
from battbench.errors import UserError
from battbench.leaderboard.boards import Row
from battbench.leaderboard.clusters import store_cells
from battbench.leaderboard.results import read_provenance, store_row
from battbench.leaderboard.staleness import row_digest
from battbench.runs import catalog

_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def row_config(row: Row) -> dict[str, Any]:
    with initialize_config_dir(str(catalog.CONF_DIR), version_base="1.3"):
        config: Any = OmegaConf.to_container(compose("config", list(row.overrides)), resolve=True)
    return config


def run_rows(rows: Sequence[Row], results: Path, jobs: int = 1, force: bool = False) -> list[str]:
    """Bring the rows up to date, and return the names of those that failed."""
    due, data_digests = {}, {}
    for row in rows:
        config = row_config(row)
        if (data := (row.board, row.data, str(config["data"]))) not in data_digests:
            cells = load(**config["data"])
            if any(cell.simulated for cell in cells):
                raise UserError(
                    f"The board {row.board} names simulated cells, which no board takes."
                )
            data_digests[data] = data_digest(cells)
            store_cells(results, row, cells)
        facts = {"row_digest": row_digest(config), "data_digest": data_digests[data]}
        facts["command"] = row.command
        if force or not facts.items() <= read_provenance(results, row).items():
            due[row] = facts | {"seeds": config["seeds"], "tuning_trials": config["tune"]["trials"]}
    console.print(f"{len(rows) - len(due)} rows are up to date, and {len(due)} are to run.")

    failed, pool = [], ThreadPoolExecutor(jobs)
    try:
        futures = {pool.submit(_run, row, results, facts): row for row, facts in due.items()}
        for done, future in enumerate(as_completed(futures), start=1):
            seconds, error = future.result()
            outcome = f"failed:\n{error}" if error else f"{seconds:.0f} s"
            console.print(f"[{done}/{len(due)}] {futures[future].name}: {outcome}")
            failed += [futures[future].name] if error else []
    finally:
        pool.shutdown(cancel_futures=True)
    return failed


def _run(row: Row, results: Path, provenance: dict[str, Any]) -> tuple[float, str]:
    started = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "battbench",
            "run",
            *row.overrides,
            f"hydra.run.dir='{folder}'",
        ]
        job = subprocess.run(command, env=os.environ | _ONE_THREAD, capture_output=True, text=True)
        if job.returncode:
            return 0, job.stderr.strip() or f"It ended with status {job.returncode}."
        store_row(results, row, Path(folder), provenance)
    return time.perf_counter() - started, ""
