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
    from battbench.reports.run_summary import print_summary
    from battbench.runs.configured import run_config

    result = run_config(config, cells, folder=folder)
    name = f"{result.name} on {config['data']['name']}"
    write_run(folder, result, config, started, job_digest)
    try:
        log_job(result, config, folder, name, group)
    except Exception as error:
        console.print(f"Warning: the run is saved, but logging it failed: {error}")
    if not group:
        print_summary(result, config, name)
        print(f"Report: {sweep.shown(folder / 'report.html')}")
    return True
