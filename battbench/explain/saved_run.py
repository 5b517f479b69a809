"""From a run's folder to its `explanation.html`."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import yaml

from battbench.base.files import write_text
from battbench.base.tables import unguard
from battbench.cell import Cell
from battbench.data.provenance import data_digest
from battbench.data.sets.catalogue import load
from battbench.data.sets.released import as_released
from battbench.errors import UserError, name_some
from battbench.evaluation.metrics import ENSEMBLE
from battbench.explain.explanation import Explanation, explain
from battbench.explain.page import render_explanation
from battbench.prediction.predictor import load_predictors
from battbench.runs.run_folder import read_json

PAGE = "explanation.html"
_SAME_LIFE = 1e-3


def explain_run(
    folder: str | Path,
    cells: Sequence[Cell] | None = None,
    *,
    include: Collection[str] = (),
    cycle: int | None = None,
    trust_code: bool = False,
) -> Explanation:
    """Explain a finished run, and write `explanation.html` into its folder.

    Args:
        cells: the cells that the run was given. By default they are loaded as its config says.
        include: names of cells to show, even where the page has no room for all.
        cycle: for a run with `observe=all`, explain each cell at its nearest cycle to this one.
        trust_code: allow classes from outside battbench.
    """
    folder = Path(folder).expanduser()
    include = [include] if isinstance(include, str) else include
    facts = read_json(folder, "run.json")
    if "data_digest" not in facts:
        raise UserError(
            f"{folder} is not the folder of a finished run: it has no readable run.json.\n"
            "Give the folder that holds the run's report.html."
        )
    predictors = load_predictors(folder, trust_code)
    source, cells = (
        _reload(folder, facts["data_digest"]) if cells is None else ("your cells", cells)
    )
    if data_digest(cells) != facts["data_digest"]:
        cells = [as_released(cell) for cell in cells]
    if data_digest(cells) != facts["data_digest"]:
        raise UserError(
            "These are not the cells that the run was made from: their measurements, names, lives "
            "or order differ.\nRestore the data as it was, or repeat the run, as you must if "
            "its public set has been corrected since: see docs/sets.md."
        )
    explanation = explain(predictors, cells, include, cycle)
    explanation = replace(explanation, warnings=explanation.warnings + _drift(explanation, folder))
    write_text(folder / PAGE, render_explanation(explanation, source, include))
    return explanation


def _reload(folder: Path, digest: str) -> tuple[str, list[Cell]]:
    """The name of the run's data set, and its cells."""
    try:
        data = yaml.safe_load((folder / "config.yaml").read_text(encoding="utf-8"))["data"]
        name = None if data is None else data["name"]
    except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError) as error:
        raise UserError(
            f"{folder / 'config.yaml'} is missing or damaged, so the cells cannot be loaded.\n"
            "Copy the folder again, or repeat the run that made it."
        ) from error
    if name is None:
        raise UserError(
            "This run was made in Python from cell objects, so its config names no data to load.\n"
            "Pass the same cells in Python: battbench.explain_run(folder, cells)."
        )
    try:
        cells = load(**data)
        # A run from Python records only the name, and the default was once the listed protocols.
        if (
            name in ("severson", "matr")
            and "protocols" not in data
            and data_digest(cells) != digest
        ):
            cells = load(**data, protocols="listed")
        return name, cells
    except UserError as error:
        if data.get("path") is None or Path(str(data["path"])).expanduser().is_absolute():
            raise
        raise UserError(
            f"{error}\nThe run's data.path is relative: explain it from where it was started."
        ) from error


def _drift(explanation: Explanation, folder: Path) -> list[str]:
    """A warning if the model no longer predicts what it did, as after a change to its input."""
    try:
        table = pd.read_csv(
            folder / "predictions.csv",
            usecols=["cell", "cycle", "fold", "seed", "output", "prediction"],
            dtype={"cell": str, "seed": str, "prediction": float},
            keep_default_na=False,
        )
    except (OSError, ValueError):
        return ["predictions.csv cannot be read, so these lives were not checked against it."]
    rows = table[(table["seed"] == ENSEMBLE) & (table["output"] == "cycle_life")]
    places = zip(unguard(rows["cell"]), rows["cycle"], rows["fold"], strict=True)
    saved = dict(zip(places, rows["prediction"], strict=True))
    changed = [
        one.cell.id
        for one in explanation.cells
        if not math.isclose(
            one.life, saved.get((one.cell.id, one.cycle, one.fold), math.nan), rel_tol=_SAME_LIFE
        )
    ]
    if not changed:
        return []
    return [
        f"The lives explained here are not those in predictions.csv for {name_some(changed)}. "
        "Either references corrected those, which is not explained, or the code or the folder has "
        "changed since the run: then repeat it."
    ]
