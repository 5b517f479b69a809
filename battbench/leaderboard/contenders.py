"""What `compare` is given: rows of a board, folders of `bench`, runs and tables of predictions."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from battbench.base.plugins import read_config
from battbench.errors import UserError, name_some, unknown_name
from battbench.leaderboard.boards import Board, Row
from battbench.leaderboard.results import read_row, results_of
from battbench.leaderboard.submitted_file import (
    curves_beside,
    read_curves,
    read_submission,
    submitted_table,
)
from battbench.leaderboard.work import work_differences
from battbench.prediction.result import Result
from battbench.runs import catalog
from battbench.runs.run_folder import read_json

Source: TypeAlias = str | Path | pd.DataFrame | pd.Series | Result


@dataclass(eq=False)
class Answers:
    """Predictions from one place.

    Attributes:
        origin: that place, for messages.
        data: the board's data set that they are of; empty for a table, which may hold any.
        facts: what battbench recorded of the training; empty for a table.
        curves: its fade curves, for a board that ranks by them.
    """

    origin: str
    table: pd.DataFrame
    data: str = ""
    facts: dict[str, Any] = field(default_factory=dict)
    curves: pd.DataFrame | None = None


@dataclass(eq=False)
class Contender:
    """A method under the name that it has in the comparison.

    Attributes:
        entry: if it is one of the board's own rows, which. It then has no `answers`.
        source: what was typed for it.
        rows: its rows in the folder `source`, if `bench` wrote them.
    """

    name: str
    source: str = ""
    entry: str = ""
    answers: list[Answers] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)


def contenders_in(
    source: Source, label: str, board: Board, entries: Collection[str]
) -> list[Contender]:
    """The methods in a source. `entries` are the board's own rows."""
    curves = source.curves if isinstance(source, Result) else None
    if isinstance(source, Result):
        source, label = source.predictions, label or source.name
    if isinstance(source, pd.Series):
        source = source.rename_axis("cell").to_frame("prediction")
    if isinstance(source, pd.DataFrame):
        name = label or "yours"
        answers = Answers(f"The table {name}", submitted_table(source, f"The table {name}"))
        return [Contender(name, answers=[replace(answers, curves=curves)])]
    if not isinstance(source, str | Path):
        raise UserError(
            "A row is a path, a name, a Result, or a table with the columns cell and prediction, "
            f"not {type(source).__name__}."
        )
    text, path = str(source), Path(source).expanduser()
    entry = text.removeprefix(f"{board.name}:")
    if isinstance(source, str) and entry in entries:
        if (path / board.name).is_dir() or (path / "run.json").exists():
            raise UserError(
                f"{text} is both a folder and a row of the board. "
                f"Write ./{text} for the folder, or {board.name}:{text} for the row."
            )
        return [Contender(label or entry, text, entry)]
    if path.is_file():
        answers = Answers(text, read_submission(path), curves=_curves_of(path, board))
        return [Contender(label or path.stem, text, answers=[answers])]
    if (path / "run.json").exists():
        answers = _of_run(path, board)
        return [Contender(label or answers.facts["model"], text, answers=[answers])]
    if not path.is_dir():
        if entry in {row.entry for row in board.rows}:
            raise UserError(f"{entry} has no scores on {board.name}: it was not run, or not fed.")
        raise unknown_name(f"file, folder or row of {board.name}", text, entries)
    found = benched(board, path)
    if label and len(found) > 1:
        names = name_some(one.name for one in found)
        raise UserError(f"{path} holds several models, so {label} cannot name it: {names}.")
    return [replace(one, name=label or one.name, source=text) for one in found]


def benched(
    board: Board, folder: Path, entry: str = "", sets: Sequence[str] = ()
) -> list[Contender]:
    """The models that `bench` has put in a folder, or one of them on some data sets."""
    found: dict[str, Contender] = {}
    for blank in board.plain_rows():
        for path in sorted((folder / board.name / blank.data).glob(f"{entry or '*'}.json")):
            row = replace(blank, model=path.stem)
            if (not sets or row.data in sets) and (stored := read_row(folder, row)):
                parts = [board.part_name(row.data, part) for part in stored.lives["part"]]
                table = stored.lives.assign(part=parts, output="cycle_life")
                contender = found.setdefault(row.entry, Contender(row.entry, str(folder)))
                answers = Answers(str(folder / row.name), table, row.data, stored.provenance)
                contender.answers.append(replace(answers, curves=stored.curves))
                contender.rows.append(row)
    if not found:
        others = sorted({path.parts[-3] for path in folder.glob("*/*/cells.csv")} - {board.name})
        hint = f" It has rows of {name_some(others)}." if others else ""
        raise UserError(f"{folder} holds no finished run, and no rows of {board.name}.{hint}")
    for contender in found.values():
        _check_one_try(contender, board)
    return list(found.values())


def _check_one_try(contender: Contender, board: Board) -> None:
    """A mean over rows of different settings would be no method's score."""
    first, *others = contender.answers
    digest = first.facts.get("method_digest")
    if differing := [one.data for one in others if one.facts.get("method_digest") != digest]:
        raise UserError(
            f"In {contender.source}, {contender.name} had other settings or code on {first.data} "
            f"than on {name_some(differing)}.\nRun battbench bench again for the whole board."
        )
    for one in contender.answers:
        if (then := one.facts.get("work")) and then != (now := board.work_on(one.data)):
            raise UserError(
                f"{one.origin} was run on `{' '.join(then)}`, and the board asks for "
                f"`{' '.join(now)}`.\nRun battbench bench again."
            )


def _of_run(folder: Path, board: Board) -> Answers:
    """A run's predictions, for the data set of the board whose work it did."""
    board.check_of_cells()
    facts = read_json(folder, "run.json")
    if "model" not in facts or not (folder / "config.yaml").is_file():
        raise UserError(f"The run in {folder} is damaged: its run.json or config.yaml is lost.")
    if board.references:
        raise UserError(f"A row of {board.name} takes many runs. Make it with battbench bench.")
    config = read_config(folder / "config.yaml")
    differences = {}
    for row in board.plain_rows():
        wanted = catalog.compose_command(row.overrides, row.config_dir).config
        # A run from Python records its data's name at most. Its digest is checked later.
        known = wanted["data"] | (config.get("data") or {})
        differences[row.data] = work_differences(config | {"data": known}, wanted)
    fitting = [data for data, found in differences.items() if not found]
    if not fitting:
        nearest = min(differences, key=lambda data: _distance(differences[data]))
        raise UserError(
            f"The run in {folder} did other work than {board.name}/{nearest}: "
            f"{'; '.join(differences[nearest])}.\n"
            f"battbench bench {facts['model']} --board {board.name} does the board's."
        )
    table = read_submission(folder / "predictions.csv")
    data = fitting[0] if len(fitting) == 1 else _set_with_cells(table, fitting, board)
    table["part"] = table["part"].map({p: board.part_name(data, p) for p in set(table["part"])})
    trained = {"seeds": config["seeds"], "tuning_trials": config["tune"]["trials"]}
    trained["fine_tuned"] = bool(config.get("finetune", {}).get("run"))
    curves = _curves_of(folder / "predictions.csv", board)
    return Answers(str(folder), table, data, facts | trained, curves)


def _curves_of(lives: Path, board: Board) -> pd.DataFrame | None:
    return read_curves(curves_beside(lives)) if board.ranks_curves else None


def _distance(differences: Sequence[str]) -> tuple[bool, int]:
    return any(text.startswith("data.name ") for text in differences), len(differences)


def _set_with_cells(table: pd.DataFrame, sets: Sequence[str], board: Board) -> str:
    names = set(table["cell"])

    def unshared(data: str) -> int:
        path = results_of(board) / board.name / data / "cells.csv"
        listed = set(pd.read_csv(path, dtype=str)["cell"]) if path.exists() else set()
        return len(names ^ listed)

    return min(sets, key=unshared)
