"""From a config to the workspace of its run, with the checkpoints that it goes on from."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from battbench.base.cache import digest
from battbench.cell import Cell
from battbench.data.provenance import data_digest
from battbench.errors import UserError
from battbench.training.resuming import Identity, left_by_job, named_by
from battbench.training.workspace import Workspace

_MAY_CHANGE = ("trainer", "callbacks", "logger", "threads", "ckpt_path", "data")
"""Between a run and its resumption. `data` may, as the cells themselves are compared."""


def open_workspace(
    config: Mapping[str, Any],
    cells: Sequence[Cell],
    folder: Path | None,
    job_digest: str = "",
    go_on: bool = False,
) -> Workspace:
    """The workspace of a run. With `go_on`, it takes up what the same job left in `folder`."""
    ckpt_path = config.get("ckpt_path")
    if not isinstance(ckpt_path, str | Path | None):
        raise UserError(f"ckpt_path must be a file, a folder or last, not {ckpt_path!r}.")
    problem = {key: value for key, value in config.items() if key not in _MAY_CHANGE}
    identity = Identity(digest(problem, data_digest(cells)), job_digest)
    workspace = Workspace(folder, identity)
    if go_on and folder:
        workspace.saved += left_by_job(folder, identity)
    if ckpt_path:
        workspace.saved += named_by(ckpt_path, folder, identity)
    if workspace.saved:
        workspace.run_id = workspace.saved[0].stamp.run_id
    return workspace


def resumption_notes(config: Mapping[str, Any], workspace: Workspace) -> list[str]:
    """What came of resuming, for a run that has trained."""
    if workspace.resumed_epochs:
        return [f"The run went on from checkpoints, which held {workspace.resumed_epochs} epochs."]
    if not config.get("ckpt_path"):
        return []
    if not workspace.saved:
        cause = "holds no checkpoint"
    else:
        cause = "holds no whole epoch of these members, stacked as they are now"
    return [f"ckpt_path={config['ckpt_path']} {cause}, so the run started from the beginning."]
