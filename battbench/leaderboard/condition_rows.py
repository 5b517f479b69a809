"""The rows of a board whose samples are whole conditions, which `whatif`'s own path predicts.

They are stored as other rows are. A condition stands for a `cell`, and its experiment for a `lab`.
"""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from battbench.base.files import write_json
from battbench.base.plugins import allow_own_classes
from battbench.base.specs import from_spec
from battbench.base.tables import write_csv
from battbench.cell import Cell
from battbench.data.provenance import commit, versions
from battbench.errors import UserError, check_choice, unknown_name
from battbench.evaluation.conditions import Prediction, half_ended_at, mildest, outcomes
from battbench.leaderboard.boards import Row
from battbench.leaderboard.results import FORMAT_VERSION
from battbench.models.conditions.base import ConditionModel
from battbench.models.distribution import LEVEL
from battbench.questions.whatif import WhatIfFit
from battbench.questions.whatif_factors import conditions_text
from battbench.runs import catalog
from battbench.training.threads import threads_of_run

MODELS = {
    "median_life": "controls.MedianLife",
    "nearest_condition": "controls.NearestCondition",
    "arrhenius": "controls.ArrheniusLaw",
    "fade_law": "controls.FadeLaw",
    "whatif": "process.ConditionProcess",
}
HELD_BACK = ("one", "mildest", "unfinished")

Experiments = Mapping[str, Sequence[Cell]]


def condition_config(row: Row) -> dict[str, Any]:
    """A row's model, experiments and question. Hydra has no part in it, and nothing is tuned."""
    config: dict[str, Any] = {"model": _model_section(row), "experiments": row.experiments}
    config |= {"config_dir": row.config_dir and str(row.config_dir)}
    config |= {"input": {}, "target": {}, "seeds": [0], "tune": {"trials": 0}}
    for word in row.overrides:
        key, _, value = word.lstrip("+").partition("=")
        if key == "held_back":
            check_choice("held_back", value, HELD_BACK)
            config[key] = value
        elif key.startswith("model.") and key != "model._target_":
            catalog.set_key(config, key, yaml.safe_load(value))
        else:
            raise UserError(
                f"On {row.board}, only a model's own settings can be given, not {word}."
            )
    if "held_back" not in config:
        raise UserError(f"{row.board}/{row.data} needs held_back= one of {', '.join(HELD_BACK)}.")
    return config


def _model_section(row: Row) -> dict[str, Any]:
    if row.model in MODELS:
        return {"_target_": f"battbench.models.conditions.{MODELS[row.model]}"}
    if row.model in catalog.built_in("model"):
        raise UserError(
            f"{row.model} reads a cell's own record, and {row.board} asks about conditions. It "
            f"takes a battbench.ConditionModel: {', '.join(MODELS)}, or one of your own."
        )
    if row.model not in (own := catalog.own_options("model", row.config_dir)):
        raise unknown_name(f"model for {row.board}", row.model, [*MODELS, *own])
    if row.config_dir:
        allow_own_classes()
    section = catalog.section("model", row.model, row.config_dir)
    if not isinstance(section, dict) or "_target_" not in section:
        raise UserError(f"model/{row.model}.yaml needs a line `_target_: module.Class`.")
    return section


def model_of(config: Mapping[str, Any]) -> ConditionModel:
    spec = {key: value for key, value in config["model"].items() if key not in ("name", "about")}
    return from_spec("model", spec, ConditionModel)


def predictions_of(fit: WhatIfFit, held_back: str) -> tuple[list[Prediction], int]:
    """The answers to one of `HELD_BACK` on a whole experiment, and the age of any cut."""
    if held_back == "one":
        return fit.left_out, 0
    if held_back == "mildest":
        return fit.held_out(mildest(fit.design)), 0
    cut = half_ended_at(fit.design.cells)
    then = fit.refitted([cell.until(cut) for cell in fit.design.cells])
    known = [tested.at for tested in then.design.tested if not np.isnan(tested.life)]
    unfinished = [one for one in fit.design.tested if one.at not in known and one.survived > cut]
    return then.predictions(unfinished), cut


def samples_of(
    config: Mapping[str, Any], experiments: Experiments, model: ConditionModel
) -> pd.DataFrame:
    """A row for each condition that was asked about."""
    tables = []
    for name, cells in experiments.items():
        fit = WhatIfFit(cells, config["experiments"][name].get("factors"), model)
        predictions, cut = predictions_of(fit, config["held_back"])
        if predictions:
            table = outcomes(predictions, LEVEL).assign(lab=name, cycle=cut, part="test")
            tables.append(table.assign(cell=f"{name}: " + table["at"].map(conditions_text)))
    if not tables:
        raise UserError("No experiment has enough conditions for some to be held back.")
    table = pd.concat(tables, ignore_index=True)
    return table.assign(
        fold=(table["cell"] if config["held_back"] == "one" else table["lab"]).factorize()[0],
        truth=table["measured_life"],
        prediction=table["cycle_life"],
        health_error=100 * (table["health"] - table["measured_health"]),
        survived=table["survived"].where(table["measured_life"].isna()),
    )


def run_condition_row(
    row: Row,
    config: Mapping[str, Any],
    experiments: Experiments,
    provenance: dict[str, Any],
    results: Path,
    model: ConditionModel | None = None,
) -> float:
    """Run and store a row, and return its seconds on one core."""
    started_s, base = time.process_time(), results / row.name
    with threads_of_run(1):
        table = samples_of(config, experiments, model or model_of(config))
    seconds = round(time.process_time() - started_s, 2)
    base.with_suffix(".json").unlink(missing_ok=True)
    write_csv(
        base.with_name("cells.csv"),
        table[["cell", "lab"]].assign(protocol="", survived=table["survived"]),
        "%.1f",
    )
    write_csv(base.with_name("split.csv"), table[["fold", "part", "cell"]].assign(cycle_life=None))
    columns = ["part", "cell", "cycle", "fold", "truth", "prediction", "lower", "upper"]
    write_csv(base.with_suffix(".csv"), table[[*columns, "health_error"]], "%.2f")
    facts = {"commit": commit(), "versions": versions(), "parameters": 0, "fit_seconds": seconds}
    write_json(base.with_suffix(".json"), {"format_version": FORMAT_VERSION} | provenance | facts)
    return seconds
