"""What would work on some cells, for the message that refuses a method."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from battbench.base.specs import from_spec
from battbench.cell import Cell
from battbench.errors import UserError
from battbench.inputs.base import Input
from battbench.runs import catalog
from battbench.runs.compatibility import adapted_to
from battbench.training.fitting import Plan
from battbench.training.method import Method


def what_would_work(method: Method, cells: Sequence[Cell], plan: Plan) -> str:
    def working(names: Sequence[str], build: Callable[[str], Method]) -> list[str]:
        found = []
        for name in names:
            with suppress(UserError):
                adapted_to(build(name), cells, plan.sampling, plan.interval, build_front=False)
                found.append(name)
        return found

    inputs = working(
        [name for name in catalog.built_in("input") if name not in ("none", "protocol", "batch")],
        lambda name: replace(method, input=from_spec("input", catalog.read("input", name), Input)),
    )
    models = working(
        catalog.built_in("model"), lambda name: Method.from_config(catalog.compose(name, {}))
    )
    if not inputs and set(models) <= {"mean", "protocol"} and method.input.needs != "capacity":
        models.append("ridge with input=capacity_features")
    lines = [f"\n{method.name} would work here with input= {', '.join(inputs)}."] if inputs else []
    lines += [f"\nThese models would work here: {', '.join(models)}."] if models else []
    return "".join(lines)
