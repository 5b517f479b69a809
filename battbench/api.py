"""The Python API: the same runs as the command line, without Hydra."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from battbench.cell import Cell
from battbench.data.sets.catalogue import load
from battbench.evaluation.splits import default_split
from battbench.prediction.result import Result
from battbench.runs import catalog
from battbench.runs.configured import run_config
from battbench.runs.run_folder import check_writable, write_run
from battbench.training.method import Method


def method(name: str, **overrides: Any) -> Method:
    """A built-in method, as in `method("ic_cnn", seeds=[0], training={"loss": "mae"})`."""
    return Method.from_config(catalog.compose(name, overrides))


def _model_of(name: str) -> type:
    return method(name).model


def run(
    method: str | Method,
    cells: str | Sequence[Cell] = "simulated",
    *,
    folder: str | Path | None = None,
    **overrides: Any,
) -> Result:
    """Train and score a model.

    Args:
        method: the name of a built-in model, or a `Method`.
        cells: the name of a data set, or cells from `load`.
        folder: where to write the run's folder, if anywhere.
        overrides: config keys, as in `split="protocol", observe=50, model={"channels": 4}`.
    """
    started = time.perf_counter()
    if folder is not None:
        check_writable(Path(folder))
    data = {"name": cells} if isinstance(cells, str) else None
    cells = load(cells) if isinstance(cells, str) else cells
    split = overrides.pop("split", default_split(cells).name)
    given = method if isinstance(method, Method) else None
    name = given.name if given else str(method)
    # A method of the user's own takes only the run's defaults, and no model's search space.
    built_in = not given or (name in catalog.options("model") and given.model is _model_of(name))
    config = catalog.compose(name if built_in else "mean", {"split": split, **overrides})
    if given:
        if clash := sorted(given.to_config().keys() & {key.split(".")[0] for key in overrides}):
            raise TypeError(f"set {', '.join(clash)} on the Method, not beside it")
        config |= given.to_config()
    result = run_config(config, cells, given, None if folder is None else Path(folder))
    if folder is not None:
        saved = config | {"trainer": result.predictors[0].method.to_config()["trainer"]}
        write_run(Path(folder), result, saved | {"data": data}, started)
    return result
