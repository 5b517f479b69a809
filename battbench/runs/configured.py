"""From a composed config, as a plain dictionary, to a result."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from battbench.base.specs import construct, from_spec
from battbench.cell import Cell
from battbench.errors import MismatchError, UserError, check_count
from battbench.evaluation.splits import Split
from battbench.inputs.base import Input
from battbench.prediction.predictor import load_predictors
from battbench.prediction.result import Result
from battbench.runs import catalog
from battbench.runs.compatibility import adapted_to
from battbench.runs.experiment import run_experiment
from battbench.training.finetuning import Start
from battbench.training.fitting import Plan
from battbench.training.intervals import Interval
from battbench.training.method import Method
from battbench.training.samples import Sampling
from battbench.training.tuning import Tuning


def run_config(
    config: Mapping[str, Any],
    cells: Sequence[Cell],
    method: Method | None = None,
    folder: Path | None = None,
) -> Result:
    """Run a config on `cells`.

    A `method` given as an object replaces the config's. A search keeps its trials in `folder`.
    """
    method = method or Method.from_config(config)
    split = construct("split", Split, config["split"])
    plan = Plan(
        Sampling(config["observe"], config["stride"], config["last_cycle"]),
        construct("interval", Interval, config["interval"]),
        start=construct("finetune", _start, config["finetune"]),
    )
    tuning = construct(
        "tune", Tuning, {**config["tune"], "space": config["search"], "folder": folder}
    )
    if config["threads"] is not None and method.is_network:
        import torch

        check_count("threads", config["threads"])
        torch.set_num_threads(config["threads"])
    try:
        adapted_to(method, cells, plan.sampling, plan.interval)
    except MismatchError as error:
        raise MismatchError(f"{error}{_what_would_work(method, cells, plan)}") from error
    return run_experiment(method, cells, split, plan, tuning)


def _start(
    run: str | Path | None = None, rescale: bool = False, trust_code: bool = False
) -> Start | None:
    if run is None:
        return None
    first = load_predictors(str(run), trust_code)[0]
    return Start(first.ensemble, first.training_cells, first.simulated, rescale)


def _what_would_work(method: Method, cells: Sequence[Cell], plan: Plan) -> str:
    def working(names: Sequence[str], build: Callable[[str], Method]) -> list[str]:
        found = []
        for name in names:
            with suppress(UserError):
                adapted_to(build(name), cells, plan.sampling, plan.interval, build_front=False)
                found.append(name)
        return found

    inputs = working(
        [name for name in catalog.options("input") if name not in ("none", "protocol")],
        lambda name: replace(method, input=from_spec("input", catalog.read("input", name), Input)),
    )
    models = working(
        catalog.options("model"), lambda name: Method.from_config(catalog.compose(name, {}))
    )
    if not inputs and set(models) <= {"mean", "protocol"} and method.input.needs != "capacity":
        models.append("ridge with input=capacity_features")
    lines = [f"\n{method.name} would work here with input= {', '.join(inputs)}."] if inputs else []
    lines += [f"\nThese models would work here: {', '.join(models)}."] if models else []
    return "".join(lines)
