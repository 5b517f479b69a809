"""The committed results behind the tables: `results/<board>/<data>/<model>.csv` and `.json`."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battbench.base.cache import PACKAGE_DIR, digest
from battbench.base.files import write_json
from battbench.base.tables import write_csv
from battbench.errors import UserError
from battbench.evaluation.metrics import ENSEMBLE, errors
from battbench.leaderboard.boards import Board, Row
from battbench.runs.run_folder import read_json

FORMAT_VERSION = 1
"""Of an ordinary row, which every release can read."""
_EXTENDED_FORMAT = 2
"""Of a row with draws of references, and of one that holds only why its model cannot be fed."""
_ANSWER = ["prediction", "lower", "upper"]
_TEXT_COLUMNS = dict.fromkeys(["cell", "cycles", "predicted_mah", "true_cycles", "levels_mah"], str)
SAMPLE = ["part", "cell", "cycle"]
KNEES = ("knee_onset", "knee_point")
BENDS = (*KNEES, "elbow_onset", "elbow_point")
_CYCLES = "%.2f"
_CURVE = ("at_cycle", "truth", "prediction")
_CURVE_STRIDE, _LANDMARKS = 2, 4


def shipped_results() -> Path:
    """The results in the checkout, or the copy of them in an installed package."""
    packaged = PACKAGE_DIR / "results"
    return packaged if packaged.is_dir() else PACKAGE_DIR.parent / "benchmarks" / "results"


def results_of(board: Board) -> Path:
    """Where a board's own rows are: those of a plug-in lie beside its configs."""
    return board.plug_in / "results" if board.plug_in else shipped_results()


@dataclass(frozen=True)
class Stored:
    """A row's files.

    Attributes:
        lives: for each test sample: `part, cell, cycle, fold, truth, prediction, lower, upper` of
            the cycle life, and a `seed_<n>` for each member of an ensemble, or the `draw` of the
            references. A board that ranks curves keeps any `BENDS` and their `truth_of`.
        curves: the table of `compact_curves`, if the target has curves.
    """

    row: Row
    lives: pd.DataFrame
    curves: pd.DataFrame | None
    provenance: dict[str, Any]


def truth_of(bend: str) -> str:
    """The column that holds the true cycle of a knee or an elbow."""
    return f"true_{bend}"


def store_row(results: Path, row: Row, run_folder: Path, provenance: dict[str, Any]) -> None:
    """Keep what the tables need of a finished run. The provenance goes last, and marks it whole."""
    base = results / row.name
    base.with_suffix(".json").unlink(missing_ok=True)
    table = pd.read_csv(run_folder / "predictions.csv", dtype={"seed": str, "cell": str})
    lives = table[table["output"] == "cycle_life"]
    answers = lives[lives["seed"] == ENSEMBLE]
    if row.lists_split and not base.with_name("split.csv").exists():
        write_csv(base.with_name("split.csv"), _split(answers), "%.0f")

    tested = answers[answers["part"] != "train"].set_index(SAMPLE)
    tested = tested[["fold", "truth", "prediction", "lower", "upper"]]
    members = lives[(lives["seed"] != ENSEMBLE) & (lives["part"] != "train")]
    if members["seed"].nunique() > 1:
        by_seed = members.pivot(index=SAMPLE, columns="seed", values="prediction")
        tested = tested.join(by_seed.add_prefix("seed_"))
    for bend in BENDS if row.keeps_bends else ():
        own = table[(table["output"] == bend) & (table["seed"] == ENSEMBLE)].set_index(SAMPLE)
        if own["truth"].notna().any():
            own = own.query("part != 'train'")
            tested = tested.assign(**{bend: own["prediction"], truth_of(bend): own["truth"]})
    write_csv(base.with_suffix(".csv"), tested.reset_index(), _CYCLES)

    base.with_suffix(".curves.csv").unlink(missing_ok=True)
    if (run_folder / "curves.csv").exists() and not tested.index.droplevel("cycle").has_duplicates:
        curves = pd.read_csv(run_folder / "curves.csv", dtype={"cell": str})
        curves = curves.query("part != 'train' and output == 'capacity_curve'")
        write_csv(base.with_suffix(".curves.csv"), compact_curves(curves), "%.4f")

    facts = read_json(run_folder, "run.json")
    kept = ("commit", "versions", "data_digest", "parameters", "samples_seen")
    seconds = {name: round(facts[name], 2) for name in ("fit_seconds", "total_seconds")}
    content = {"format_version": FORMAT_VERSION, "command": row.command} | provenance
    if tuning := [note for note in facts["notes"] if note.startswith("Tuning ")]:
        content["tuning"] = tuning
    write_json(base.with_suffix(".json"), content | {name: facts[name] for name in kept} | seconds)


def store_draws(results: Path, row: Row, lives: pd.DataFrame, provenance: dict[str, Any]) -> None:
    """A line per cell, and columns such as `with_4/0/prediction` for each part and draw.

    A cell's field is empty in a draw that made it a reference.
    """
    base = results / row.name
    base.with_suffix(".json").unlink(missing_ok=True)
    answers = lives.pivot(index=["cell", "cycle", "fold"], columns=["part", "draw"], values=_ANSWER)
    answers = answers.dropna(axis="columns", how="all")
    answers.columns = pd.Index(f"{part}/{draw}/{name}" for name, part, draw in answers.columns)
    table = answers.reset_index()
    table.insert(3, "truth", table["cell"].map(lives.groupby("cell")["truth"].first()))
    write_csv(base.with_suffix(".csv"), table.dropna(subset="truth"), "%.1f")
    write_json(base.with_suffix(".json"), {"format_version": _EXTENDED_FORMAT} | provenance)


def store_unfed(results: Path, row: Row, reason: str, provenance: dict[str, Any]) -> None:
    base = results / row.name
    for suffix in (".json", ".csv", ".curves.csv"):
        base.with_suffix(suffix).unlink(missing_ok=True)
    content = {"format_version": _EXTENDED_FORMAT, "unfed": reason}
    write_json(base.with_suffix(".json"), content | provenance)


def _sample_per_line(table: pd.DataFrame) -> pd.DataFrame:
    """What `store_draws` wrote, in the columns of an ordinary row and `draw`."""
    runs = [found for name in table if (found := re.fullmatch(r"(.+)/(\d+)/prediction", str(name)))]
    answers = {
        name: table.reindex(columns=[f"{run[1]}/{run[2]}/{name}" for run in runs]).to_numpy(float).T
        for name in _ANSWER
    }
    run_of, row_of = np.nonzero(~np.isnan(answers["prediction"]))
    return (
        table[["cell", "cycle", "fold", "truth"]]
        .iloc[row_of]
        .reset_index(drop=True)
        .assign(
            part=pd.Index([run[1] for run in runs])[run_of],
            draw=np.array([int(run[2]) for run in runs])[run_of],
            **{name: values[run_of, row_of] for name, values in answers.items()},
        )
    )


def compact_curves(curves: pd.DataFrame) -> pd.DataFrame:
    """A row per cell. The measurements belong to their authors, so they are not kept: only the
    error against them, and the cycles at which they pass a few levels."""

    def listed(values: np.ndarray) -> str:
        return " ".join(f"{value:.0f}" for value in values)

    rows = []
    for (part, cell), own in curves.groupby(["part", "cell"], sort=False):
        cycle, truth_mah, predicted_mah = (own[list(_CURVE)].to_numpy() * [1, 1000, 1000]).T
        falling_mah = np.minimum.accumulate(truth_mah)
        levels_mah = np.linspace(falling_mah[0], falling_mah[-1], _LANDMARKS + 1)[1:]
        kept = np.arange(len(own))[::-_CURVE_STRIDE][::-1]
        rows.append(
            {
                "part": part,
                "cell": cell,
                "points": len(own),
                "mape": errors(truth_mah, predicted_mah)["mape"],
                "cycles": listed(cycle[kept]),
                "predicted_mah": listed(predicted_mah[kept]),
                "true_cycles": listed(np.interp(-levels_mah, -falling_mah, cycle)),
                "levels_mah": listed(levels_mah),
            }
        )
    return pd.DataFrame(rows)


def _split(answers: pd.DataFrame) -> pd.DataFrame:
    """Each fold's cells, with the lives of those that train."""
    cells = answers.drop_duplicates(["fold", "cell"])
    cells = cells.assign(cycle_life=cells["truth"].where(cells["part"] == "train"))
    return cells[["fold", "part", "cell", "cycle_life"]]


def predictions_digest(results: Path, board: str) -> str:
    """Of all of a board's tables, so that a change too small to move a score is still seen."""
    paths = sorted((results / board).glob("*/*.csv"), key=Path.as_posix)
    return digest([path.read_text(encoding="utf-8", errors="replace") for path in paths])


def read_provenance(results: Path, row: Row) -> dict[str, Any]:
    return read_json(results, f"{row.name}.json")


def read_row(results: Path, row: Row) -> Stored | None:
    """A row's files; None if it has not been run, or the data cannot feed its model."""
    base = results / row.name
    if not base.with_suffix(".json").exists():
        return None
    try:
        provenance = json.loads(base.with_suffix(".json").read_text(encoding="utf-8"))
        if (version := provenance["format_version"]) not in (FORMAT_VERSION, _EXTENDED_FORMAT):
            raise ValueError(f"format {version} is not {FORMAT_VERSION} or {_EXTENDED_FORMAT}")
        if "unfed" in provenance:
            return None
        lives = pd.read_csv(base.with_suffix(".csv"), dtype={"cell": str})
        if version == _EXTENDED_FORMAT:
            lives = _sample_per_line(lives)
        if lives["prediction"].astype(float).isna().any():
            raise ValueError("a prediction is empty")
        curves = base.with_suffix(".curves.csv")
        return Stored(
            row,
            lives,
            pd.read_csv(curves, dtype=_TEXT_COLUMNS) if curves.exists() else None,
            provenance,
        )
    except (OSError, ValueError, KeyError, EOFError) as error:
        raise UserError(
            f"The results of {row.name} cannot be read ({error}).\nRestore them, or run: "
            f"battbench leaderboard --run --force --board {row.board} --model {row.model}"
        ) from error
