"""A job: a row with its config, and the facts by which a stored row is known to be that job's."""

import functools
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from battbench.base.cache import digest
from battbench.cell import Cell
from battbench.data.provenance import data_digest, outside_digest
from battbench.data.sets.catalogue import load
from battbench.errors import UserError
from battbench.leaderboard.boards import Row
from battbench.leaderboard.condition_rows import condition_config
from battbench.leaderboard.staleness import row_digest
from battbench.models.conditions.base import ConditionModel
from battbench.runs import catalog
from battbench.training.method import Method

DECIDING = (
    *("row_digest", "data_digest", "command"),
    *("outside_digest", "pretraining_digest", "method_digest"),
)
"""A stored row is stale if one of these facts differs from its job's."""


class Job(NamedTuple):
    """
    Attributes:
        method: replaces the config's, for a model that was given as an object.
        condition_model: the same, on a board of conditions.
        pretraining: the `data` sections of the sets that a network first trains on.
    """

    row: Row
    config: dict[str, Any]
    provenance: dict[str, Any]
    method: Method | None = None
    pretraining: tuple[dict[str, Any], ...] = ()
    condition_model: ConditionModel | None = None


def row_config(row: Row) -> dict[str, Any]:
    if row.experiments:
        return condition_config(row)
    return catalog.compose_command(row.overrides, row.config_dir).config


def job_of(row: Row, config: dict[str, Any] | None = None) -> Job:
    """A row's job. It loads the cells, and writes nothing."""
    config = config or row_config(row)
    cells = cells_of(config)
    facts: dict[str, Any] = {"row_digest": row_digest(config), "data_digest": data_digest(cells)}
    facts |= {"command": row.command, "seeds": config["seeds"]}
    facts |= {"tuning_trials": config["tune"]["trials"]}
    if row.experiments:  # The digest of other boards leaves the conditions out.
        conditions = [sorted(cell.record.conditions.items()) for cell in cells]
        facts["data_digest"] = digest(facts["data_digest"], conditions)
    if code := outside_digest(config):
        facts["outside_digest"] = code
    if any(cell.simulated for cell in cells):
        if row.board in catalog.built_in("board"):
            raise UserError(f"The board {row.board} names simulated cells, which no board takes.")
        facts["simulated"] = True
    return Job(row, config, facts)


def cells_of(config: Mapping[str, Any]) -> list[Cell]:
    if "experiments" in config:
        return [cell for own in experiments_of(config).values() for cell in own]
    return _loaded(json.dumps(config["data"]))


def experiments_of(config: Mapping[str, Any]) -> dict[str, list[Cell]]:
    folder = {"config_dir": config["config_dir"]}
    return {
        name: _loaded(json.dumps(own["data"] | folder))
        for name, own in config["experiments"].items()
    }


def forget_cells() -> None:
    """A user's files or code may have changed since they were last loaded in this process."""
    _loaded.cache_clear()


@functools.cache
def _loaded(settings: str) -> list[Cell]:
    return load(**json.loads(settings))
