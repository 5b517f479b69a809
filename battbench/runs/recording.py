"""A run that leaves its folder and its log, as a job of `battbench run` or a board's row does."""

from collections.abc import Mapping, Sequence
from typing import Any

from battbench.cell import Cell
from battbench.prediction.result import Result
from battbench.reports.loggers import JobLog
from battbench.runs.configured import run_config
from battbench.runs.run_folder import write_run
from battbench.training.method import Method
from battbench.training.workspace import Workspace


def run_and_record(
    config: Mapping[str, Any],
    cells: Sequence[Cell],
    workspace: Workspace,
    name: str,
    group: str,
    started: float,
    method: Method | None = None,
) -> Result:
    """Run into the workspace's folder. `name` and `group` are those at the logger."""
    folder = workspace.folder
    assert folder is not None
    simulated = any(cell.simulated for cell in cells)
    with JobLog(config, folder, name, group, workspace.run_id, simulated) as log:
        workspace.loggers = log.lightning_loggers
        result = run_config(config, cells, method, folder, workspace)
        write_run(folder, result, config, started, workspace.identity.job)
        workspace.clear()
        log.finish(result)
    return result
