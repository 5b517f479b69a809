"""Admits a contender's predictions to a board, or names how its work differs from the board's."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from battbench.errors import UserError, name_some
from battbench.leaderboard.boards import Board
from battbench.leaderboard.contenders import Answers, Contender
from battbench.leaderboard.standings import Line, Standings
from battbench.leaderboard.submission import scored_lines


class OtherWorkError(UserError):
    """Predictions are of other cells, folds or data than the board's own rows."""


def admitted(
    contender: Contender, board: Board, field: Standings, results: Path, parts: Sequence[str]
) -> tuple[dict[str, Line], list[str]]:
    """Its line on each of the `parts` that it has, and remarks on its tables."""
    lines: dict[str, Line] = {}
    notes = []
    for answers in contender.answers:
        own = [part for part in parts if answers.data in ("", board.data_of(part))]
        if not own:
            continue
        try:
            found, remarks = scored_lines(
                contender.name,
                answers.table,
                answers.origin,
                board,
                field,
                results,
                own,
                answers.curves,
            )
        except UserError as error:
            raise OtherWorkError(str(error)) from error
        if twice := lines.keys() & found.keys():
            raise UserError(f"{contender.name} is given twice for {name_some(sorted(twice))}.")
        for part, line in found.items():
            if difference := _difference(answers, line.samples, field[part][0]):
                raise OtherWorkError(
                    f"{answers.origin} does not compare with {board.name}, {part}: {difference}"
                )
        lines |= found
        notes += [f"{contender.name}: {text}" for text in remarks if text.startswith("Warning")]
    return lines, notes


def _difference(answers: Answers, samples: pd.DataFrame, theirs: Line) -> str:
    def some(where: pd.Series, column: str) -> str:
        rows = samples[where].drop_duplicates("cell")
        pairs = zip(rows["cell"], rows[f"own_{column}"], rows[column], strict=True)
        return name_some((f"{cell} ({own:g}, not {board:g})" for cell, own, board in pairs), 4)

    if (off := (samples.get("own_truth", np.nan) - samples["truth"]).abs() > 0.5).any():
        return f"its cells have other lives: {some(off, 'truth')}."
    if answers.facts and (off := samples["own_cycle"] != samples["cycle"]).any():
        return f"it saw the cells at other cycles: {some(off, 'cycle')}."
    if "own_fold" in samples and len(moved := _in_other_folds(samples)):
        return f"its folds are not the board's: it tests {name_some(moved, 4)} with other cells."
    given = answers.facts.get("data_digest")
    if given and theirs.stored and given != theirs.stored.provenance["data_digest"]:
        return (
            f"it was run on other measurements of the cells than {theirs.model} was: the digests "
            "of the data differ, as they do with another edition of it or other cleaning.\n"
            "To compare the predictions all the same, give their .csv file."
        )
    return ""


def _in_other_folds(samples: pd.DataFrame) -> list[str]:
    """Folds may have other names, but must hold the same cells."""
    pairs = samples.groupby(["fold", "own_fold"], dropna=False)["cell"].transform("size")
    sizes = [
        samples.groupby(by, dropna=False)["cell"].transform("size") for by in ("fold", "own_fold")
    ]
    return list(dict.fromkeys(samples.loc[(pairs != sizes[0]) | (pairs != sizes[1]), "cell"]))
