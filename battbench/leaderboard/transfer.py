"""Transfer: a network pretrains on the other labs' cells, and is fine-tuned in each fold."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from battbench.base.specs import to_spec
from battbench.cell import KINDS, Cell
from battbench.data.identity import Marks
from battbench.data.provenance import data_digest
from battbench.errors import MismatchError, UserError, name_some
from battbench.leaderboard.jobs import Job, cells_of
from battbench.runs import catalog
from battbench.runs.compatibility import adapted_to
from battbench.runs.configured import plan_of, run_config
from battbench.runs.run_folder import read_json, write_run
from battbench.runs.settling import on_changes, settled
from battbench.runs.workspaces import open_workspace
from battbench.training.finetuning import trained_on
from battbench.training.method import Method


def with_pretraining(job: Job, sets: Sequence[dict[str, Any]]) -> Job:
    """The job, to start from the other labs in `sets`, or in `labs` if those have no other.

    A MismatchError says why no other lab can feed its network.
    """
    method, own = job.method or Method.from_config(job.config), cells_of(job.config)
    if not method.is_network:
        raise UserError(f"Only a network can be fine-tuned, and {method.name} is none.")
    if not _of_other_labs(sets, own):
        sets = [catalog.compose_command(["data=labs"]).config["data"]]
    if not _of_other_labs(sets, own):
        raise UserError(
            f"{job.row.board}/{job.row.data} holds every lab, which leaves none to pretrain on. "
            "For transfer to each lab in turn, use --board every_lab."
        )
    # Both trainings must read the cells alike, and more labs have the change in Q(V) than Q(V).
    input = settled(method.input, [cell.record for cell in own])
    input = (on_changes(input) if input.needs == "discharge_curves" else None) or input
    method = replace(method, input=input)
    config = job.config | {"input": to_spec(input)}
    job = job._replace(config=config, method=job.method and method, pretraining=tuple(sets))
    if not (cells := _pretraining_cells(job)):
        raise MismatchError(f"No other lab has {KINDS[method.seen_input.needs]} to pretrain on.")
    _check_apart(job, own, cells)
    plan = plan_of(config)
    adapted_to(method, cells, plan.sampling.settled(cells), plan.interval, build_front=False)
    facts = {
        "pretraining_digest": data_digest(cells),
        "pretrained_on": list(dict.fromkeys(cell.source for cell in cells)),
    }
    return job._replace(provenance=job.provenance | facts)


def pretrained(job: Job, folder: Path) -> dict[str, Any]:
    """Pretrain into `folder`, unless that is done, and return the config that fine-tunes."""
    if not read_json(folder, "run.json"):
        started, cells = time.perf_counter(), _pretraining_cells(job)
        config = job.config | {"data": None, "split": {"name": "none"}, "references": 0}
        config |= {"tune": {"trials": 0}, "interval": job.config["interval"] | {"method": "none"}}
        workspace = open_workspace(config, cells, folder, "pretraining", go_on=True)
        write_run(folder, run_config(config, cells, job.method, folder, workspace), config, started)
        workspace.clear()
    start = {"run": str(folder), "trust_code": True}
    return job.config | {"finetune": job.config["finetune"] | start}


def _check_apart(job: Job, own: Sequence[Cell], others: Sequence[Cell]) -> None:
    """Fine-tuning would refuse them too, but only after the pretraining."""
    marks = [Marks.of(cell.id, cell.without_formation().record).thinned() for cell in others]
    if seen := trained_on([cell.without_formation() for cell in own], [], marks):
        raise UserError(
            f"Cells of {job.row.data} are also among those of the other labs, on which it would "
            f"pretrain: {name_some(seen)}.\nGive the sets that share cells the same lab."
        )


def _pretraining_cells(job: Job) -> list[Cell]:
    needs = (job.method or Method.from_config(job.config)).seen_input.needs
    others = _of_other_labs(job.pretraining, cells_of(job.config))
    return [cell for cell in others if len(cell.record.cycles_with(needs))]


def _of_other_labs(sets: Sequence[dict[str, Any]], own: Sequence[Cell]) -> list[Cell]:
    """Each cell once, under a name that tells its set. A set that names no lab is its own."""
    labs = {cell.lab or cell.source for cell in own}
    cells = (cell for data in sets for cell in cells_of({"data": data}))
    by_name = {
        f"{cell.source}/{cell.id.removeprefix(f'{cell.source}/')}": cell
        for cell in cells
        if (cell.lab or cell.source) not in labs
    }
    return [replace(cell, id=name, part="") for name, cell in by_name.items()]
