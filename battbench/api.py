"""The Python API: the same runs as the command line."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from battbench.cell import Cell
from battbench.data.sets.catalogue import load
from battbench.evaluation.splits import default_split
from battbench.prediction.result import Result
from battbench.runs import catalog
from battbench.runs.checking.checks import check_model
from battbench.runs.checking.report import CheckReport
from battbench.runs.citations import citations
from battbench.runs.configured import run_config
from battbench.runs.run_folder import check_writable, write_run
from battbench.training.method import Method


def method(name: str, *, config_dir: str | Path | None = None, **overrides: Any) -> Method:
    """A method by its name, as in `method("ic_cnn", seeds=[0], training={"loss": "mae"})`.

    Args:
        name: a built-in model, or one in `config_dir`.
        config_dir: a folder with your `model/NAME.yaml`, as for `--config-dir`.
        overrides: config keys.
    """
    return Method.from_config(config_of(name, overrides, config_dir))


def check(
    method: str | Method, *, config_dir: str | Path | None = None, **overrides: Any
) -> CheckReport:
    """Test a model on simulated cells, as `battbench check` does.

    Args:
        method: the name of a model, or a `Method`.
        config_dir: a folder with your `model/NAME.yaml`, as for `--config-dir`.
        overrides: config keys, as in `observe=50`.
    """
    given = method if isinstance(method, Method) else None
    return check_model(config_of(method, overrides, config_dir), given)


def run(
    method: str | Method,
    cells: str | Sequence[Cell] = "simulated",
    *,
    folder: str | Path | None = None,
    config_dir: str | Path | None = None,
    **overrides: Any,
) -> Result:
    """Train and score a model.

    Args:
        method: the name of a model, or a `Method`.
        cells: the name of a data set, or cells from `load`.
        folder: where to write the run's folder, if anywhere.
        config_dir: a folder with your models and data sets, as for `--config-dir`.
        overrides: config keys, as in `split="protocol", observe=50, model={"channels": 4}`.
    """
    started = time.perf_counter()
    if folder is not None:
        check_writable(Path(folder))
    data = {"name": cells} if isinstance(cells, str) else None
    cells = load(cells, config_dir=config_dir) if isinstance(cells, str) else cells
    split = overrides.pop("split", default_split(cells).name)
    given = method if isinstance(method, Method) else None
    config = config_of(method, {"split": split, **overrides}, config_dir)
    result = run_config(config, cells, given, None if folder is None else Path(folder))
    result.citations = citations(config | {"data": data}, cells, config_dir)
    if folder is not None:
        saved = config | {"trainer": result.predictors[0].method.to_config()["trainer"]}
        # A path, or callbacks given as objects, could not be written to config.yaml.
        saved["ckpt_path"] = config["ckpt_path"] and str(config["ckpt_path"])
        saved["callbacks"] = config["callbacks"] if isinstance(config["callbacks"], dict) else {}
        write_run(Path(folder), result, saved | {"data": data}, started)
    return result


def config_of(
    method: str | Method, overrides: Mapping[str, Any], config_dir: str | Path | None
) -> dict[str, Any]:
    """The config of a model's name or of a `Method`, without its data."""
    own_configs = None if config_dir is None else Path(config_dir).expanduser()
    if not isinstance(method, Method):
        return catalog.compose(str(method), overrides, own_configs)
    own = method.to_config()
    if clash := sorted(own.keys() & {key.split(".")[0] for key in overrides}):
        raise TypeError(f"set {', '.join(clash)} on the Method, not beside it")
    alike = {
        name: section
        for name in catalog.built_in("model")
        if (section := catalog.section("model", name))["_target_"] == own["model"]["_target_"]
    }
    # A method of the user's own takes only the run's defaults, and no model's search space.
    base = method.name if method.name in alike else "mean"
    config = catalog.compose(base, overrides, own_configs) | own
    # Under another name, a built-in network is still its paper's, unless several papers share it.
    origins = [alike[method.name]] if method.name in alike else list(alike.values())
    if len(origins) == 1 and "about" in origins[0]:
        config["model"]["about"] = origins[0]["about"]
    return config
