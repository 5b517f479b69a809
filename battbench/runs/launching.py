"""Spreads any tasks with one of Hydra's launchers, such as joblib's or submitit's for SLURM."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from battbench.errors import UserError
from battbench.runs import catalog
from battbench.runs.composition import own_hydra, quoted

Answer = TypeVar("Answer")


def is_for_launcher(override: str) -> bool:
    return override.lstrip("+~").startswith(("hydra/launcher", "hydra.launcher"))


def on_cores(count: int) -> list[str]:
    """The overrides that run so many tasks at once on this machine; none for one."""
    joblib = ["hydra/launcher=joblib", f"hydra.launcher.n_jobs={count}"]
    return [*joblib, "hydra.launcher.batch_size='1'"] if count > 1 else []


def check_launcher(overrides: Sequence[str]) -> None:
    try:
        catalog.compose_command(overrides)
    except UserError as error:
        extra = "\nSLURM needs: pip install 'battbench[slurm]'" * ("submitit" in str(error))
        raise UserError(f"{error}{extra}") from error


def launch(
    tasks: Sequence[Callable[[], Answer]], overrides: Sequence[str], folder: Path
) -> list[Answer]:
    """Each task's answer. `overrides` choose and set the launcher, whose files go in `folder`."""
    from hydra.core.global_hydra import GlobalHydra

    sweep = [f"hydra.sweep.dir={quoted(str(folder.resolve()))}", "hydra.sweep.subdir='.'"]
    sweep += ["~hydra.callbacks.sweep", f"+task=range({len(tasks)})"]
    with own_hydra(catalog.CONF_DIR):
        hydra: Any = GlobalHydra.instance().hydra
        batches = hydra.multirun(
            "config", partial(_do, tasks), [*overrides, *sweep], with_log_configuration=False
        )
    return [job.return_value for batch in batches for job in batch]


def _do(tasks: Sequence[Callable[[], Answer]], config: Mapping[str, Any]) -> Answer:
    return tasks[config["task"]]()
