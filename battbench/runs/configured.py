"""From a composed config, as a plain dictionary, to a result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from battbench.base.specs import construct
from battbench.cell import Cell
from battbench.errors import MismatchError
from battbench.evaluation.splits import Split
from battbench.prediction.predictor import load_predictors
from battbench.prediction.result import Result
from battbench.runs.alternatives import what_would_work
from battbench.runs.citations import citations
from battbench.runs.compatibility import adapted_to
from battbench.runs.experiment import run_experiment
from battbench.runs.workspaces import open_workspace, resumption_notes
from battbench.training.finetuning import Start
from battbench.training.fitting import Plan
from battbench.training.intervals import Interval
from battbench.training.method import Method, with_callbacks
from battbench.training.samples import CUT, FADED, Sampling
from battbench.training.threads import threads_of_run
from battbench.training.tuning import Tuning
from battbench.training.workspace import Workspace


def run_config(
    config: Mapping[str, Any],
    cells: Sequence[Cell],
    method: Method | None = None,
    folder: Path | None = None,
    workspace: Workspace | None = None,
) -> Result:
    """Run a config on `cells`.

    A `method` given as an object replaces the config's. A search keeps its trials in `folder`, and
    a network its checkpoints. Whoever gives a `workspace` clears it, once the result is safe.
    """
    if method is None:
        method = Method.from_config(config)
    else:
        method = replace(method, trainer=with_callbacks(method.trainer, config.get("callbacks")))
    split = construct("split", Split, config["split"])
    plan, tuning = plan_of(config), tuning_of(config, folder)
    around = workspace or open_workspace(config, cells, folder)
    with threads_of_run(config["threads"]), around.entered():
        try:
            adapted_to(method, cells, plan.sampling.settled(cells), plan.interval)
        except MismatchError as error:
            raise MismatchError(f"{error}{what_would_work(method, cells, plan)}") from error
        result = run_experiment(method, cells, split, plan, tuning)
    result.notes += around.notes + (resumption_notes(config, around) if method.is_network else [])
    result.citations = citations(config)
    if workspace is None:
        around.clear()
    return result


def tuning_of(config: Mapping[str, Any], folder: Path | None = None) -> Tuning:
    settings = {**config["tune"], "space": config["search"], "folder": folder}
    return construct("tune", Tuning, settings)


def plan_of(config: Mapping[str, Any]) -> Plan:
    return Plan(
        Sampling(
            config["observe"],
            config["stride"],
            config["last_cycle"],
            config.get("faded", FADED),
            config.get("cut", CUT),
        ),
        construct("interval", Interval, config["interval"]),
        start=construct("finetune", _start, config["finetune"]),
        references=config.get("references", 0),
    )


def _start(
    run: str | Path | None = None, rescale: bool = False, trust_code: bool = False
) -> Start | None:
    if run is None:
        return None
    folds = load_predictors(str(run), trust_code)
    names = list(dict.fromkeys(name for fold in folds for name in fold.training_cells))
    marks = {one.name: one for fold in folds for one in fold.training_marks}
    return Start(folds[0].ensemble, names, folds[0].simulated, rescale, tuple(marks.values()))
