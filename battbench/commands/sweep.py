"""Sweeps: where their jobs go, and the table of them at the end."""

import json
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from battbench.base.cache import digest
from battbench.base.files import write_json
from battbench.base.progress import console
from battbench.reports.terminal import fixed, print_table

TOKEN_VARIABLE = "BATTBENCH_SWEEP"
"""Tells this start of a sweep from earlier ones in the same folder."""
_ENTRY_FILE = "job.json"
_SCORES = {"rmse": "RMSE", "mape": "MAPE %", "lab_mape": "labs' mean %"}
# A job's deepest file is 100 characters down, under two such names, and Windows allows a path 260.
_MAX_NAME = 40 if os.name == "nt" else 80
_FOLDS_CASE = sys.platform in ("win32", "darwin")


def folder_name(overrides: str) -> str:
    """A readable folder name that is the same whenever the overrides are."""
    overrides = overrides.replace("++", "")
    # The model goes first, where a long name is not cut off.
    words = sorted(
        re.split(r",(?=[+~]?[\w.@/]+=)", overrides), key=lambda w: not w.startswith("model=")
    )
    overrides = ",".join(words)
    safe = re.sub(r"[^\w=.,+-]+", "_", overrides)
    # Some systems would give two jobs one folder: they ignore case, or a dot at the end.
    distinct = not safe.endswith(".") and not (_FOLDS_CASE and safe != safe.lower())
    if safe == overrides and distinct and 0 < len(safe) <= _MAX_NAME:
        return safe
    return f"{safe[:_MAX_NAME]}-{digest(overrides)[:8]}".lstrip("-")


OmegaConf.register_new_resolver("folder_name", folder_name, replace=True)


def with_identity(arguments: Sequence[str], token: str) -> list[str]:
    """The arguments, with overrides that give every job the name and token of its sweep."""
    own = (word for word in _overrides_in(arguments) if not word.lstrip("+").startswith("hydra"))
    identity = {TOKEN_VARIABLE: token, "BATTBENCH_SWEEP_NAME": folder_name(",".join(sorted(own)))}
    extra = [f"++hydra.job.env_set.{variable}='{value}'" for variable, value in identity.items()]
    return with_overrides(arguments, extra)


def with_overrides(arguments: Sequence[str], extra: Sequence[str]) -> list[str]:
    """Hydra takes its overrides as one unbroken run of arguments, so they go before the others."""
    overrides = _overrides_in(arguments)
    at = arguments.index(overrides[0]) if overrides else len(arguments)
    return [*arguments[:at], *extra, *arguments[at:]]


def _overrides_in(arguments: Sequence[str]) -> list[str]:
    return [word for word in arguments if "=" in word and not word.startswith("-")]


def shown(path: Path) -> Path:
    """A path as short as it can be said from the working folder."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


class RememberFolder(Callback):
    """Hydra tells its caller nothing of a sweep, so this notes where the sweep is."""

    folder: Path | None = None

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        RememberFolder.folder = Path(config.hydra.sweep.dir)


@dataclass(frozen=True)
class Entry:
    """A job's line in the table. It travels as a file, since the job may run on another machine."""

    number: int
    overrides: list[str]
    folder: Path

    def record(self, status: str, error: str = "") -> None:
        token = os.environ.get(TOKEN_VARIABLE)
        content = {"number": self.number, "overrides": self.overrides, "status": status}
        write_json(self.folder / _ENTRY_FILE, content | {"error": error, "sweep": token})
        if status != "did not finish":
            console.print(f"Job {self.number} ({' '.join(self.overrides)}): {status}")


def print_jobs(token: str) -> int:
    """Print the table of the sweep that has just ended, if one has. Returns its exit status."""
    folder, RememberFolder.folder = RememberFolder.folder, None
    found = [_read_job(path) for path in folder.rglob(_ENTRY_FILE)] if folder else []
    jobs = sorted((job for job in found if job["sweep"] == token), key=lambda job: job["number"])
    if not folder or not jobs:
        return 0
    for job in jobs:
        job["overrides"] = [word.lstrip("+") for word in job["overrides"]]
    shared = [word for word in jobs[0]["overrides"] if all(word in j["overrides"] for j in jobs)]
    parts = list(dict.fromkeys(part for job in jobs for part in job["metrics"]))
    parts = [part for part in parts if part != "train"] or parts
    columns = [
        (part, name, f"{part}\n{header}")
        for part in parts
        for name, header in _SCORES.items()
        if name != "lab_mape" or any(name in _life_scores(job, part) for job in jobs)
    ]
    rows = []
    for job in jobs:
        label = " ".join(word for word in job["overrides"] if word not in shared) or "(defaults)"
        scores = [fixed(_life_scores(job, part).get(name)) for part, name, _ in columns]
        rows.append(
            [label + (" (SIMULATED cells)" if job["simulated"] else ""), job["status"], *scores]
        )
    print(f"\nErrors of cycle life{': ' if shared else ''}{' '.join(shared)}")
    headers = [header for *_, header in columns]
    print_table(["job", "status", *headers], rows, text_columns=2)
    print(f"Runs: {shown(folder)}")
    for job in jobs:
        if job["error"]:
            console.print(f"\n{' '.join(job['overrides'])} {job['status']}: {job['error']}")
    statuses = {job["status"] for job in jobs}
    return 1 if statuses & {"failed", "did not finish"} else 2 if "refused" in statuses else 0


def _life_scores(job: dict[str, Any], part: str) -> dict[str, Any]:
    life = job["metrics"].get(part, {}).get("cycle_life", {})
    return life | ({"lab_mape": life["lab_mean"]["mape"]} if "lab_mean" in life else {})


def _read_job(path: Path) -> dict[str, Any]:
    def read(name: str) -> dict[str, Any]:
        return json.loads(path.with_name(name).read_text(encoding="utf-8"))

    job = read(_ENTRY_FILE)
    done = job["status"].startswith("done") and path.with_name("run.json").exists()
    simulated = done and read("run.json")["simulated"]
    return job | {"metrics": read("metrics.json") if done else {}, "simulated": simulated}
