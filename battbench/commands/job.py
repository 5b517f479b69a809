"""One job of `battbench run`: load, run, write, log and print."""

import time
import traceback
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from battbench.base.cache import digest
from battbench.base.progress import console
from battbench.commands import sweep
from battbench.commands.garbage import job_among_many
from battbench.commands.orphans import end_with_sweep
from battbench.errors import UserError
from battbench.reports.terminal import fixed, print_table


class Refusal(BaseException):
    """Carries its cause past Hydra, which would announce an ordinary exception as a crash."""


def hydra_job(composed: DictConfig) -> None:
    hydra = HydraConfig.get()
    config: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
    folder = Path(hydra.runtime.output_dir)
    if hydra.mode != RunMode.MULTIRUN:
        try:
            run_job(config, folder)
        except (UserError, OSError) as error:
            raise Refusal from error
        return
    end_with_sweep()
    # In a sweep, a job that fails is reported at the end, and the others go on.
    entry = sweep.Entry(hydra.job.num, list(hydra.overrides.task), folder)
    entry.record("did not finish")
    with job_among_many():
        try:
            ran = run_job(config, folder, group=Path(hydra.sweep.dir).name)
            entry.record("done" if ran else "done before")
        except UserError as error:
            entry.record("refused", str(error))
        except Exception:
            entry.record("failed", traceback.format_exc())


def run_job(config: dict[str, Any], folder: Path, group: str = "") -> bool:
    """Run a config into `folder`. In a sweep (`group`), skip it if it is finished there already."""
    started = time.perf_counter()
    from battbench.data.provenance import data_digest, source_digest
    from battbench.data.sets.catalogue import load
    from battbench.runs.run_folder import check_writable, read_json, write_run

    check_writable(folder)
    cells = load(**config["data"])
    job_digest = digest(config, data_digest(cells), source_digest(config))
    if group and read_json(folder, "run.json").get("job_digest") == job_digest:
        return False

    from battbench.reports.loggers import log_job
    from battbench.runs.configured import run_config

    result = run_config(config, cells, folder=folder)
    name = f"{result.name} on {config['data']['name']}"
    write_run(folder, result, config, started, job_digest)
    try:
        log_job(result, config, folder, name, group)
    except Exception as error:
        console.print(f"Warning: the run is saved, but logging it failed: {error}")
    if not group:
        _print_result(result, config, name, folder)
    return True


def _print_result(result: Any, config: dict[str, Any], name: str, folder: Path) -> None:
    from battbench.reports.run_report import describe

    print(f"\n{name}: {describe(result, config)}. Errors of cycle life:")
    rows = [
        [
            r.part,
            r.model,
            str(r.n),
            fixed(r.rmse),
            fixed(r.mae),
            fixed(r.mape),
            fixed(100 * r.coverage, 0),
        ]
        for r in result.scores.itertuples()
    ]
    print_table(
        ["part", "model", "n", "RMSE", "MAE", "MAPE %", "% in interval"], rows, text_columns=2
    )
    others = [
        [part, output, str(s["n"]), *(f"{s[key]:.4g}" for key in ("rmse", "mae")), fixed(s["mape"])]
        for part, outputs in result.metrics.items()
        for output, s in outputs.items()
        if part != "train" and output != "cycle_life"
    ]
    if others:
        print_table(["part", "other output", "n", "RMSE", "MAE", "MAPE %"], others, text_columns=2)
    for note in result.notes:
        print(note)
    if repaired := sum(bool(cell.notes) for cell in result.cells):
        print(
            f"{repaired} cells had spikes, broken curves or other repairs. The report lists them."
        )
    print(f"Report: {sweep.shown(folder / 'report.html')}")
