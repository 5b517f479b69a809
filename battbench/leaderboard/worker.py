"""Runs rows as their recorded commands would, in one process, and stores each as it ends."""

import re
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from battbench.base.cache import code_digest, digest
from battbench.base.disk import disk_fault
from battbench.base.plugins import allow_own_classes
from battbench.cell import Cell
from battbench.data.provenance import commit, versions
from battbench.errors import MismatchError, UserError
from battbench.evaluation.curves import curve_table
from battbench.evaluation.splits import Split
from battbench.leaderboard.boards import with_references
from battbench.leaderboard.condition_rows import run_condition_row
from battbench.leaderboard.jobs import Job, cells_of, experiments_of
from battbench.leaderboard.results import store_draws, store_row, store_unfed
from battbench.leaderboard.splits import store_references, store_split
from battbench.leaderboard.transfer import pretrained
from battbench.prediction.result import Result
from battbench.reports.loggers import log_job
from battbench.runs.compatibility import adapted_to
from battbench.runs.configured import plan_of, tuning_of
from battbench.runs.experiment import Experiment
from battbench.runs.recording import run_and_record
from battbench.runs.workspaces import open_workspace
from battbench.training import cluster
from battbench.training.fitting import forecasters_shared
from battbench.training.method import Method
from battbench.training.threads import threads_of_run


class Outcome(NamedTuple):
    """`by_user` and `by_disk` tell a failure from a bug."""

    row: str
    text: str
    failed: bool = False
    by_disk: bool = False
    by_user: bool = False


def run_jobs(jobs: Sequence[Job], results: Path, runs: Path | None = None) -> Iterator[Outcome]:
    """A row that fails stops no other. Run folders are kept under `runs`, if that is given."""
    cpu_share = _cpu_meter()
    with forecasters_shared(), cluster.requeue_on_warning():
        for job in jobs:
            try:
                yield Outcome(job.row.name, _run(job, results, runs, cpu_share))
            except Exception as error:
                if fault := disk_fault(error):
                    yield Outcome(job.row.name, fault, failed=True, by_disk=True)
                    return
                by_user = isinstance(error, UserError)
                cause = str(error) if by_user else traceback.format_exc()
                yield Outcome(job.row.name, f"failed:\n{cause}", failed=True, by_user=by_user)


def why_unfed(job: Job) -> str:
    """Why the cells cannot feed a model, in words that models with the same lack share."""
    plan = plan_of(job.config)
    ordinary = [cell.without_formation() for cell in cells_of(job.config)]
    try:
        method = job.method or Method.from_config(job.config)
        adapted_to(
            method, ordinary, plan.sampling.settled(ordinary), plan.interval, build_front=False
        )
    except MismatchError as refusal:
        return re.sub(r"The input of \S+ \(\w+\)", "Its input", str(refusal).partition("\n")[0])
    return ""


def _cpu_meter() -> Callable[[], float]:
    """Tells the share of the time from now on in which the process was not waiting for a core.

    One meter serves all the rows that share a fit.
    """
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    return lambda: round(min((time.process_time() - cpu_s) / (time.perf_counter() - wall_s), 1), 3)


def _run(job: Job, results: Path, runs: Path | None, cpu_share: Callable[[], float]) -> str:
    row, config, provenance = job.row, job.config, job.provenance
    if row.config_dir:
        allow_own_classes()
    if row.experiments:
        experiments, model = experiments_of(config), job.condition_model
        return f"{run_condition_row(row, config, experiments, provenance, results, model):.0f} s"
    cells = cells_of(config)
    if reason := provenance.get("unfed") or (row.may_be_unfed and why_unfed(job)):
        store_unfed(results, row, reason, provenance)
        return f"skipped: {reason}"

    started = time.perf_counter()
    if row.lists_split:
        folds = Split(**config["split"])(cells)
        store_split(results, row, folds)
        store_references(results, row, folds, config["seeds"][0])
    name, group = f"{row.entry} on {row.data}", f"{row.board}/{row.entry}"
    with _run_folder(job, runs) as folder:
        config = pretrained(job, folder / "pretrained") if job.pretraining else config
        if row.references:
            result, facts = _draws(job._replace(config=config), cells)
            lives = result.predictions.query("seed == 'all' and output == 'cycle_life'")
            store_draws(results, row, lives, provenance | facts | {"cpu_share": cpu_share()})
            log_job(result, config, folder, name, group)
        else:
            workspace = open_workspace(config, cells, folder, folder.name, go_on=True)
            run_and_record(config, cells, workspace, name, group, started, job.method)
            store_row(results, row, folder, provenance | {"cpu_share": cpu_share()})
    return f"{time.perf_counter() - started:.0f} s"


@contextmanager
def _run_folder(job: Job, runs: Path | None) -> Iterator[Path]:
    """Named by the job, so that only the same job goes on from its checkpoints and trials."""
    if runs is None:
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
    else:
        yield runs / f"{job.row.name}-{digest(job.provenance, code_digest('.'))[:8]}"


def _draws(job: Job, cells: Sequence[Cell]) -> tuple[Result, dict[str, Any]]:
    """The test cells' lives with each count and draw of references, and the cost of one fit."""
    started, config = time.perf_counter(), job.config
    method, split = job.method or Method.from_config(config), Split(**config["split"])
    with threads_of_run(config["threads"]):
        experiment = Experiment(method, cells, split, plan_of(config), tuning_of(config))
        table = pd.concat(
            experiment.test_predictions(count, draw).assign(part=with_references(count), draw=draw)
            for count, draw in product(job.row.references, range(job.row.draws))
        )
    facts = {
        "commit": commit(),
        "versions": versions(),
        "parameters": experiment.predictors[0].ensemble.count_parameters(),
        "samples_seen": experiment.log.samples_seen,
        "fit_seconds": round(experiment.log.seconds, 2),
        "total_seconds": round(time.perf_counter() - started, 2),
    }
    result = Result(list(cells), table, curve_table([]), experiment.predictors, experiment.log, [])
    return result, facts
