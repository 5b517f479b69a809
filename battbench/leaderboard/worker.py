"""Runs rows as their recorded commands would, in one process, and stores each as it ends."""

import functools
import io
import json
import re
import tempfile
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import redirect_stderr
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from battbench.base.disk import disk_fault
from battbench.cell import Cell
from battbench.data.provenance import commit, versions
from battbench.data.sets.catalogue import load
from battbench.errors import MismatchError, UserError
from battbench.evaluation.splits import Split
from battbench.leaderboard.boards import Row, with_references
from battbench.leaderboard.results import store_draws, store_row, store_unfed
from battbench.leaderboard.splits import store_references, store_split
from battbench.runs.compatibility import adapted_to
from battbench.runs.configured import plan_of, run_config
from battbench.runs.experiment import Experiment
from battbench.runs.run_folder import write_run
from battbench.training.fitting import forecasters_shared
from battbench.training.method import Method
from battbench.training.threads import threads_of_run


class Job(NamedTuple):
    row: Row
    config: dict[str, Any]
    provenance: dict[str, Any]


class Outcome(NamedTuple):
    row: str
    text: str
    failed: bool = False
    by_disk: bool = False


def run_jobs(jobs: Sequence[Job], results: Path) -> list[Outcome]:
    """A row that fails stops no other."""
    outcomes, cpu_share = [], _cpu_meter()
    # The progress bars of several workers would overwrite each other.
    with forecasters_shared(), redirect_stderr(io.StringIO()):
        for job in jobs:
            try:
                outcomes.append(Outcome(job.row.name, _run(job, results, cpu_share)))
            except Exception as error:
                if fault := disk_fault(error):
                    return [*outcomes, Outcome(job.row.name, fault, failed=True, by_disk=True)]
                cause = str(error) if isinstance(error, UserError) else traceback.format_exc()
                outcomes.append(Outcome(job.row.name, f"failed:\n{cause}", failed=True))
    return outcomes


def cells_of(config: Mapping[str, Any]) -> list[Cell]:
    return _loaded(json.dumps(config["data"]))


@functools.lru_cache(maxsize=1)
def _loaded(settings: str) -> list[Cell]:
    return load(**json.loads(settings))


def _cpu_meter() -> Callable[[], float]:
    """Tells the share of the time from now on in which the process was not waiting for a core.

    One meter serves all the rows that share a fit.
    """
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    return lambda: round(min((time.process_time() - cpu_s) / (time.perf_counter() - wall_s), 1), 3)


def _run(job: Job, results: Path, cpu_share: Callable[[], float]) -> str:
    row, config, provenance = job
    cells = cells_of(config)
    if row.may_be_unfed and (reason := _why_unfed(config, cells)):
        store_unfed(results, row, reason, provenance)
        return f"skipped: {reason}"

    started = time.perf_counter()
    if row.lists_split:
        folds = Split(**config["split"])(cells)
        store_split(results, row, folds)
        store_references(results, row, folds, config["seeds"][0])
    if row.references:
        lives, facts = _draws(config, cells, row)
        store_draws(results, row, lives, provenance | facts | {"cpu_share": cpu_share()})
    else:
        with tempfile.TemporaryDirectory() as folder:
            result = run_config(config, cells, folder=Path(folder))
            write_run(Path(folder), result, config, started)
            store_row(results, row, Path(folder), provenance | {"cpu_share": cpu_share()})
    return f"{time.perf_counter() - started:.0f} s"


def _draws(
    config: Mapping[str, Any], cells: Sequence[Cell], row: Row
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The test cells' lives with each count and draw of references, and the cost of one fit."""
    started = time.perf_counter()
    method, split = Method.from_config(config), Split(**config["split"])
    with threads_of_run(config["threads"]):
        experiment = Experiment(method, cells, split, plan_of(config), tuning=None)
        table = pd.concat(
            experiment.test_predictions(count, draw).assign(part=with_references(count), draw=draw)
            for count, draw in product(row.references, range(row.draws))
        )
    facts = {
        "commit": commit(),
        "versions": versions(),
        "parameters": experiment.predictors[0].ensemble.count_parameters(),
        "samples_seen": experiment.log.samples_seen,
        "fit_seconds": round(experiment.log.seconds, 2),
        "total_seconds": round(time.perf_counter() - started, 2),
    }
    return table.query("seed == 'all' and output == 'cycle_life'"), facts


def _why_unfed(config: Mapping[str, Any], cells: Sequence[Cell]) -> str:
    """Why the cells cannot feed a model, in words that models with the same lack share."""
    plan, ordinary = plan_of(config), [cell.without_formation() for cell in cells]
    try:
        method = Method.from_config(config)
        adapted_to(
            method, ordinary, plan.sampling.settled(ordinary), plan.interval, build_front=False
        )
    except MismatchError as refusal:
        return re.sub(r"The input of \S+ \(\w+\)", "Its input", str(refusal).partition("\n")[0])
    return ""
