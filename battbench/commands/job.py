"""One job of `battbench run`: load, run, write, log and print."""

import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from battbench.base.cache import digest
from battbench.base.disk import disk_fault
from battbench.base.progress import console
from battbench.commands import sweep
from battbench.commands.garbage import importing, job_among_many
from battbench.commands.orphans import end_with_sweep
from battbench.commands.user_configs import as_typed
from battbench.errors import UserError
from battbench.training import cluster

if TYPE_CHECKING:
    from battbench.cell import Cell
    from battbench.training.workspace import Workspace


class Refusal(BaseException):
    """Carries its cause past Hydra, which would announce an ordinary exception as a crash."""


def hydra_job(composed: DictConfig) -> None:
    hydra = HydraConfig.get()
    config: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
    folder = Path(hydra.runtime.output_dir)
    if cluster.is_follower(config["trainer"]):
        _help_to_train(config, folder, in_sweep=hydra.mode == RunMode.MULTIRUN)
        return
    if hydra.mode != RunMode.MULTIRUN:
        try:
            run_job(config, folder)
        except Exception as error:
            if isinstance(error, UserError | OSError) or disk_fault(error):
                raise Refusal from error
            raise
        return
    end_with_sweep()
    # In a sweep, a job that fails is reported at the end, and the others go on.
    entry = sweep.Entry(hydra.job.num, list(hydra.overrides.task), folder)
    entry.record("did not finish")
    with job_among_many():
        try:
            ran = run_job(config, folder, group=Path(hydra.sweep.dir).name)
            entry.record("done" if ran else "done before")
        except Exception as error:
            if (fault := disk_fault(error)) or isinstance(error, UserError):
                entry.record("refused", fault or str(error))
            else:
                entry.record("failed", traceback.format_exc())


def run_job(config: dict[str, Any], folder: Path, group: str = "") -> bool:
    """Run a config into `folder`.

    In a sweep (`group`), skip it if it is finished there already, and go on if it was begun.
    """
    started = time.perf_counter()
    with cluster.requeue_on_warning():
        if (job := _prepared(config, folder, in_sweep=bool(group))) is None:
            return False
        cells, workspace = job

        with importing():
            from battbench.reports.run_summary import print_summary
            from battbench.runs.recording import run_and_record
            from battbench.training.method import Method

            method = Method.from_config(config)
            if method.is_network:
                import battbench.training.networks.train  # noqa: F401

        name = f"{method.name} on {config['data']['name']}"
        with _hint_if_broken_off(workspace, in_sweep=bool(group)):
            result = run_and_record(config, cells, workspace, name, group, started)
    if not group:
        print_summary(result, config, name)
        print(f"Report: {sweep.shown(folder / 'report.html')}")
    return True


@contextmanager
def _hint_if_broken_off(workspace: "Workspace", in_sweep: bool) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        working = workspace.working_folder
        if working and not in_sweep and any(working.glob("*.ckpt")):
            folder = sweep.shown(working.parent.parent)
            override = as_typed("ckpt_path", str(folder))
            console.print(f"To go on from here, repeat the command with {override}")
        raise


def _prepared(
    config: dict[str, Any], folder: Path, in_sweep: bool
) -> "tuple[Sequence[Cell], Workspace] | None":
    """A job's cells and workspace, or None if its sweep has finished it before."""
    with importing():
        from battbench.data.provenance import data_digest, source_digest
        from battbench.data.sets.catalogue import load
        from battbench.runs.run_folder import check_writable, read_json
        from battbench.runs.workspaces import open_workspace

    if cluster.shares_job(config["trainer"]) and config["tune"]["trials"]:
        raise UserError("A search takes a SLURM job with one task, which may have several devices.")
    check_writable(folder)
    cells = load(**config["data"])
    job_digest = digest(config, data_digest(cells), source_digest(config))
    if in_sweep and read_json(folder, "run.json").get("job_digest") == job_digest:
        return None
    go_on = in_sweep or cluster.was_requeued()
    return cells, open_workspace(config, cells, folder, job_digest, go_on)


def _help_to_train(config: dict[str, Any], folder: Path, in_sweep: bool) -> None:
    """Take a SLURM task's share of each batch. The first task writes, logs and reports mistakes."""
    from battbench.runs.configured import run_config
    from battbench.training.method import Method

    with cluster.requeue_on_warning(), suppress(UserError):
        if Method.from_config(config).is_network and (job := _prepared(config, folder, in_sweep)):
            cells, workspace = job
            workspace.silent = True
            run_config(config, cells, folder=folder, workspace=workspace)
